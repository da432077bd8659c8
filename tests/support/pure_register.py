"""Writes cases from the pure core straight into a register, with no server."""

from datetime import timedelta
from itertools import count

from register.cases import cases
from register.cases.transaction import Transaction
from review import index
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.core.records import Event
from tests.support.alarms import actor
from tests.support.story import START, sites


class PureRegister:
    """No report is told of the train's other alarms, as if the server had a bug."""

    def __init__(self, database):
        self.database, self.now, self._ids = database, START, count()

    def open(self, id, message):
        passage = parse_alarm(message | {"detected_at": self.now.isoformat()}, sites())
        rules = AlarmRules(site=sites()[passage.alarm.detector])
        with self.database.writing() as db:
            case = AlarmCase.open(id, passage, rules, actor("detector"), self.now)
            Transaction(db).add(case, "detector")

    def report(self, id, who, type, **fields):
        self.now += timedelta(seconds=1)
        event = Event(id=str(next(self._ids)), actor=actor(who), report={"type": type, **fields})
        with self.database.writing() as db:
            case = cases.load(db, id).case
            assert not case.apply(event, self.now).reasons
            Transaction(db).store(case, event)

    def stop(self, id, place="Szajol", **where):
        self.report(id, place, "train_stopped", place=place, **where)
        self.report(id, place, "crew_notified")

    def clear(self, id, place="Szajol", **where):
        self.stop(id, place, **where)
        self.report(id, "undertaking", "inspected", axles=[12], outcome="fit")
        self.report(id, "undertaking", "ready")

    def index(self):
        """What a server's review job does, but for the archive."""
        with self.database.writing() as db:
            while batch := index.next_batch(db):
                index.store_batch(db, batch, self.now, 900)
