from datetime import timedelta

from register.delivery import outbox
from register.journals import journal
from review.train.lanes import lanes_of
from states.core.parties import Actor, station
from tests.support.archiving import register_in
from tests.support.played_register import PlayedRegister


def test_a_message_has_its_words_its_channels_and_the_answer_by_its_link(tmp_path):
    with register_in(tmp_path) as database:
        r = PlayedRegister(database, route=lambda delivery: ["sms"] * bool(delivery.party))
        id = r.open()
        with database.writing() as db:
            for pending in outbox.pending_of(db, id):
                later = r.now + timedelta(seconds=2)
                outbox.note_attempt(db, pending.item, outbox.Attempt(r.now, later))
        r.report(id, Actor.of(station("Szajol"), "Szajol", "link"), "acknowledged", after=40)
        with database.reading() as db:
            lanes = {lane.party.key: lane for lane in lanes_of(journal.entries_of(db, id), set())}
    notice, reminder = lanes["station:szajol"].messages
    assert any("Stop the train at Szajol" in str(line) for line in notice.lines)
    assert [str(entry.text) for entry in notice.deliveries] == ["Sent to Szajol by sms."]
    assert str(reminder.lines[0]).startswith("Reminder to Szajol")
    assert notice.answer == reminder.answer and notice.answer.actor.via == "link"
    assert [message.answer for message in lanes["line_dispatcher"].messages] == [None]
