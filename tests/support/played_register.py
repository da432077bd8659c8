"""Plays cases through the register's real transaction, on a clock of its own and with no server."""

from contextlib import contextmanager
from datetime import timedelta
from itertools import count
from unittest.mock import patch

from register import clock
from register.cases import cases
from register.cases.transaction import Transaction
from review import index
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.state import AlarmRules
from states.core.parties import SYSTEM
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.story import START, sites


class PlayedRegister:
    def __init__(self, database, now=START, route=lambda delivery: []):
        self._route = route
        self.database, self.now, self._events, self._alarms = database, now, count(), count(1)
        # The cases whose deadlines are fired.
        self.ids = []

    @contextmanager
    def transaction(self):
        with patch.object(clock, "now", lambda: self.now), self.database.writing() as db:
            yield Transaction(db, self._route)

    def case(self, id):
        with self.database.reading() as db:
            return cases.load(db, id).case

    def open(self, *arguments, id=None, wagon=None, **fields):
        message = alarm(*arguments, **{"detected_at": self.now.isoformat()} | fields)
        message["findings"][0]["vehicle"] = wagon
        passage = parse_alarm(message, sites(), self.now)
        rules = AlarmRules(site=sites()[passage.alarm.detector])
        self.ids.append(id := id or f"A{next(self._alarms)}")
        with self.transaction() as tx:
            tx.open_alarm(id, passage, rules, actor("detector"), self.now)
        return id

    def wait(self, seconds):
        """Fires each deadline at its time, as the workflows would."""
        end = self.now + timedelta(seconds=seconds)
        while due := [(at, id) for id in self.ids if (at := self.case(id).next_deadline())]:
            at, id = min(due)
            if at > end:
                break
            self.now = max(self.now, at)
            with self.transaction() as tx:
                tx.pass_deadlines(id)
        self.now = end

    def attempt(self, id, who, type, after=1, event_id=None, **fields):
        self.wait(after)
        by = SYSTEM if who == "system" else actor(who) if isinstance(who, str) else who
        event_id = event_id or f"event-{next(self._events)}"
        with self.transaction() as tx:
            return tx.report(id, Event(id=event_id, actor=by, report={"type": type, **fields}))

    def report(self, *arguments, **fields):
        assert not (reasons := self.attempt(*arguments, **fields).reasons), [*map(str, reasons)]

    def inform_chain(self, id, reporting_point="Szajol"):
        self.report(id, reporting_point, "informed", party="line_dispatcher")
        self.report(id, "line_dispatcher", "informed", party="regional_controller")
        self.report(id, "regional_controller", "informed", party="undertaking")

    def clear(self, id):
        self.report(id, "undertaking", "inspected", axles=[12], outcome="fit", after=600)
        self.report(id, "undertaking", "ready")

    def handled(self, acknowledged_after=5, **fields):
        """A yellow alarm at Szajol, from its detection to its closing."""
        id = self.open(**fields)
        self.report(id, "Szajol", "acknowledged", after=acknowledged_after)
        self.report(id, "Szajol", "train_stopped", place="Szajol")
        self.report(id, "Szajol", "crew_notified")
        self.inform_chain(id)
        self.clear(id)
        self.report(id, "Szajol", "released")
        return id

    def index(self):
        """What a server's review job does, but for the archive."""
        with self.database.writing() as db:
            while batch := index.next_batch(db):
                index.store_batch(db, batch, self.now, 900)
