from register import clock
from register.cases.transaction import Transaction
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.state import AlarmRules
from tests.support.alarms import actor, alarm
from tests.support.night import composer_for
from tests.support.pdfs import words_of
from tests.support.story import sites
from wayside.settings import Settings
from wayside.storage import open_register


async def test_a_mailed_sheet_names_the_other_alarm_that_holds_the_train(tmp_path):
    with open_register(Settings(data=tmp_path)) as database:
        with database.writing() as db:
            for id, detector, level in [("A1", "hotbox", "yellow"), ("A2", "scale", "R3")]:
                message = alarm(f"fuzesabony-{detector}", level, train={"number": "45219"})
                passage, rules = (
                    parse_alarm(message, sites()),
                    AlarmRules(site=sites()[message["detector"]]),
                )
                Transaction(db).open_alarm(id, passage, rules, actor("detector"), clock.now())
        sheet = await composer_for(database, None, tmp_path).data_sheet("A1", "en")
    assert "Alarm A2 on the same train is not cleared." in words_of(sheet)
