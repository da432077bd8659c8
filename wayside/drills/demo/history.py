"""A month of invented cases, put through the register's own transaction at their past times.

No workflow ran for them, so they have no Temporal history. The audit says so.
"""

import secrets
from collections.abc import Mapping
from datetime import datetime, timedelta
from random import Random
from typing import Any

from sqlalchemy import Connection

from common.fields import DIRECTIONS
from register.cases import cases
from register.cases.transaction import Transaction
from register.intake import analysis, readings, stored_passages
from register.tables.cases import inbox
from register.tables.review import archive_queue
from review import case_record, index, sign_offs
from review.evidence.integrity import examine
from rulebook.findings.alarm import Passage
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.site import Site
from states.alarm.state import AlarmRules
from states.core.parties import LINE_DISPATCHER, Actor
from states.core.records import Event
from states.detector.fault import Fault, FaultCase
from wayside.drills.demo import trains
from wayside.drills.demo.staff import AUDITOR, DETECTOR, Staff
from wayside.drills.player import Departure
from wayside.services.review.sign_off import sign_off

DAYS, ALARMS = 30, 45
MARK = "Invented for the demo. This did not happen."

# One in so many alarms is false, and one in so many follows a fault of its detector.
_FALSE, _FAULTY = 15, 20
_CLEAN_PER_ALARM = 10
_SIGNED_OFF_AFTER = timedelta(days=20)


def write_history(
    db: Connection, rules: Mapping[str, AlarmRules], now: datetime, seed: int = 1
) -> list[str]:
    """Into an empty register. Returns the cases' ids."""
    past = _Past(db, rules, seed, now - timedelta(days=DAYS))
    step = timedelta(days=DAYS - 1) / ALARMS
    ids = []
    for number, start in enumerate([past.now + step * n for n in range(ALARMS)], start=1):
        past.now = max(past.now, start + step * past.random.uniform(0, 0.6))
        detector = past.random.choice(sorted(rules))
        if number % _FAULTY == 0:
            ids.append(past.fault(rules[detector]))
        ids.append(past.alarm(rules[detector], is_false=number % _FALSE == 0))
        if past.now < now - _SIGNED_OFF_AFTER:
            past.review(ids[-1])
    _catch_up(db, now)
    return ids


def _catch_up(db: Connection, now: datetime) -> None:
    """Leaves the server's background jobs nothing to do about the past."""
    # Without the checks, which would open today's advisories about last month's trains.
    while (cursor := analysis.cursor(db)).behind(analysis.heads(db)):
        numbers, end = analysis.next_batch(db, cursor)
        readings.index(db, readings.load(db, numbers))
        analysis.remember(db, end, {})
    while batch := index.next_batch(db):
        index.store_batch(db, batch, now, 0)
    # The cases are closed, so there is no workflow to start, and no history to wait for.
    db.execute(inbox.delete())
    db.execute(archive_queue.delete())


class _Past:
    def __init__(
        self, db: Connection, rules: Mapping[str, AlarmRules], seed: int, now: datetime
    ) -> None:
        self.now, self.random = now, Random(seed)
        self._db, self._sites = db, {id: each.site for id, each in rules.items()}
        self._staff, self._serial = Staff(self._sites.values()), 0
        self._dispatcher = self._staff.actors[LINE_DISPATCHER.key]

    def alarm(self, rules: AlarmRules, is_false: bool) -> str:
        for site in self.random.choices(list(self._sites.values()), k=_CLEAN_PER_ALARM):
            alarm = self._passage(site, []).alarm
            stored_passages.keep_passage(self._db, alarm, None, DETECTOR.name, self.now)
        passage = self._passage(rules.site, [trains.finding(rules.site, self.random)])
        id = cases.new_id(self._db, "A", self.now)
        self._transaction().open_alarm(id, passage, rules, DETECTOR, self.now)
        stored_passages.keep_passage(self._db, passage.alarm, id, DETECTOR.name, self.now)
        if is_false:
            proposal = {"type": "dismissal_proposed", "kind": "false", "reason": MARK}
            self.now += timedelta(seconds=20)
            self._report(id, self._dispatcher, proposal)
        return self._work_through(id)

    def fault(self, rules: AlarmRules) -> str:
        id, by = cases.new_id(self._db, "F", self.now), self._dispatcher
        fault = Fault(description=MARK, out_of_service=True)
        self._transaction().add(FaultCase.open(id, fault, rules, by, self.now), by.name)
        return self._work_through(id)

    def review(self, id: str) -> None:
        self.now += timedelta(hours=1)
        found = examine(case_record.load_one(self._db, id), self.now)
        seen = str(sign_offs.last_change(found.stored.entries))
        sign_off(self._db, found, AUDITOR, seen, MARK, self.now)

    def _passage(self, site: Site, findings: list[trains.Json]) -> Passage:
        self._serial += 1
        self.now += timedelta(minutes=self.random.uniform(2, 20))
        way = self.random.choice(DIRECTIONS)
        sent = trains.clean_passage(site, self._serial, self.now, way, self.random)
        return parse_alarm(sent | {"findings": findings}, self._sites, self.now)

    def _work_through(self, id: str) -> str:
        self._report(id, self._dispatcher, {"type": "note", "text": MARK})
        seed = str(self.random.random())
        while not (case := self._transaction().load(id)).state.closed_at:
            move, deadline = self._staff.moves(case, seed)[0], case.next_deadline()
            at = max(move.at, self.now + timedelta(seconds=self.random.uniform(2, 6)))
            if deadline and deadline < at:
                self.now = max(self.now, deadline)
                self._transaction().pass_deadlines(id)
            else:
                self.now = at
                self._report(id, move.by, move.report)
        return id

    def _report(self, id: str, by: Actor, report: dict[str, Any]) -> None:
        event = Event(id=secrets.token_hex(16), actor=by, report=report)
        if reasons := self._transaction().report(id, event).reasons:
            raise Departure(f"the history's report {report} was refused: {reasons[0]}")

    def _transaction(self) -> Transaction:
        transaction = Transaction(self._db)
        transaction.now = self.now
        return transaction
