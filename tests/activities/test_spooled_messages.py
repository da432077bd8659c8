"""A message that leaves from the spool shows an undertaking no more than any other does."""

from activities.adapters.message_text import MessageComposer
from activities.answer_links import AnswerLinks
from activities.unfiled import Unfiled
from register.journals import journal
from states.core.parties import Party
from tests.support.alarms import UNDERTAKING
from tests.support.night import night
from tests.support.pdfs import words_of


async def test_its_data_sheet_keeps_another_undertakings_alarm_out(tmp_path, monkeypatch):
    with night(tmp_path, monkeypatch, {"role": "undertaking", "name": "*", "phone": "1"}) as n:
        ours = await n.open(train={"number": "502"})
        theirs = await n.open(train={"number": "502", "undertaking": "Another Rail"}, axle=9)
        await n.report(theirs, "Füzesabony", "train_stopped", place="Füzesabony")
        await n.report(theirs, "Füzesabony", "stop_retracted", reason="SECRET reason")
        case = n.case(ours)
        with n.database.reading() as db:
            case.entries = journal.entries_of(db, ours)
        links = AnswerLinks(n.database, tmp_path, None, 60)
        composer = MessageComposer(n.database, links, n.directory, Unfiled(cases={ours: case}))
        reader = Party(role="undertaking", name=UNDERTAKING)
        assert "SECRET" in words_of(await composer.data_sheet(ours, "en"))
        assert "SECRET" not in words_of(await composer.data_sheet(ours, "en", reader))
