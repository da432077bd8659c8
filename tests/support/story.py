"""Plays a case in the pure core, with a clock of its own."""

import itertools
from datetime import UTC, datetime, timedelta
from functools import cache

from register.delivery import holds
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.loading import load_sites
from states.alarm.reports.resending import news_in
from states.alarm.state import AlarmRules
from states.core.deadlines import Deadlines
from states.core.parties import SYSTEM
from states.core.records import Event
from states.transaction import Transaction
from tests.support.alarms import actor, alarm

START = datetime(2026, 3, 2, 9, 15, tzinfo=UTC)

sites = cache(load_sites)
_ids = itertools.count()


class Stories(Transaction):
    """The server's transaction, with the cases kept in their stories."""

    def __init__(self, stories, now, beginning=None):
        super().__init__(now)
        self.stories, self.beginning = {story.case.state.id: story for story in stories}, beginning

    def load(self, id):
        return self.stories[id].case.copy()

    def last_change(self, id):
        return self.stories[id].journal[-1].at if self.stories[id].journal else None

    def fellows(self, case, before=None):
        return [story.case for id, story in self.stories.items() if id != case.state.id]

    def alarm_named(self, name):
        return [story.case for story in self.stories.values()]

    def add(self, case, raised_by):
        self.beginning(case)

    def store(self, case, event, before=None):
        # The server would answer 409 and carry on.
        assert not [entry for entry in case.entries if entry.kind == "fault"], "see the log"
        self.stories[case.state.id].keep(case)


class Story:
    """For any kind of case. Its state goes through JSON at each step, as it does in the server."""

    def __init__(self, case):
        self.now, self.journal, self.deliveries, self._standing = case.now, [], [], []
        self.keep(case)

    def keep(self, case):
        changes = case.changes()
        changes = type(changes).model_validate_json(changes.model_dump_json())
        self.journal += changes.entries
        self._standing, signals = holds.difference(self._standing, case, nonce="")
        self.deliveries += [*signals, *changes.deliveries]
        self.case = case.restore(changes.state, case.rules)

    def attempt(self, who, type, **fields):
        by = SYSTEM if who == "system" else actor(who) if isinstance(who, str) else who
        report = {"type": type, **fields}
        event = Event(id=str(next(_ids)), actor=by, report=report)
        return self._take(event)

    def _take(self, event):
        return Stories([self], self.now).report(self.case.state.id, event)

    def report(self, who, type, **fields):
        verdict = self.attempt(who, type, **fields)
        assert verdict.outcome == "accepted", [str(reason) for reason in verdict.reasons]
        return self

    def refusal(self, who, type, outcome="refused", /, **fields):
        """The reasons, as one string."""
        verdict = self.attempt(who, type, **fields)
        assert verdict.outcome == outcome, verdict
        return " ".join(map(str, verdict.reasons))

    def wait(self, seconds):
        """Fires each deadline at its time, as a running workflow does."""
        end = self.now + timedelta(seconds=seconds)
        while (deadline := self.case.next_deadline()) and deadline <= end:
            Stories([self], deadline).pass_deadlines(self.case.state.id)
        self.now = end
        return self

    def owed(self, name=None):
        """Open duties as (name, owner); or, for one name, its owners."""
        duties = [(d.name, d.owner.name or d.owner.role) for d in self.case.open_duties()]
        return [owner for duty, owner in duties if duty == name] if name else duties

    def duty(self, name):
        return [duty for duty in self.case.state.duties.values() if duty.name == name][-1]

    def entries(self, kind):
        return [entry for entry in self.journal if entry.kind == kind]

    @property
    def stage(self):
        return self.case.stage()


class Railway:
    """Several alarms on one clock, kept in step by the transaction.

    With several alarms each report takes a millisecond, so that their journals have one order.
    """

    def __init__(self):
        self.stories, self.now = [], START

    def open(self, *arguments, **fields):
        return AlarmStory(*arguments, railway=self, **fields)

    def admit(self, passage, rules, beginning):
        self.now += timedelta(milliseconds=len(self.stories))
        transaction = Stories(self.stories, self.now, beginning)
        transaction.open_alarm(
            f"A{len(self.stories) + 1}", passage, rules, actor("detector"), self.now
        )

    def take(self, story, event):
        self.now += timedelta(milliseconds=len(self.stories) > 1)
        return Stories(self.stories, self.now).report(story.case.state.id, event)

    def wait(self, seconds):
        end = self.now + timedelta(seconds=seconds)
        while due := [
            (deadline, story.case.state.id)
            for story in self.stories
            if (deadline := story.case.next_deadline()) and deadline <= end
        ]:
            deadline, id = min(due)
            Stories(self.stories, deadline).pass_deadlines(id)
        self.now = end
        return self

    def stops(self):
        """The places where any alarm has a stop order."""
        return sorted({p for story in self.stories for places, _ in story.stops() for p in places})


class AlarmStory(Story):
    """Alone on a railway of its own, unless it is given one."""

    def __init__(self, *arguments, deadlines=None, site=None, railway=None, rules=None, **fields):
        self.railway = railway or Railway()
        self.message = alarm(*arguments, **{"detected_at": self.now.isoformat()} | fields)
        self.sites = {site.id: site} if site else sites()
        passage = parse_alarm(self.message, self.sites, self.now)
        site = self.sites[passage.alarm.detector]
        rules = AlarmRules(site=site, deadlines=Deadlines(**deadlines or {}), **rules or {})
        self.railway.admit(passage, rules, super().__init__)
        self.railway.stories.append(self)

    @property
    def now(self):
        return self.railway.now

    @now.setter
    def now(self, moment):
        self.railway.now = moment

    def _take(self, event):
        return self.railway.take(self, event)

    def wait(self, seconds):
        self.railway.wait(seconds)
        return self

    def repeat(self, *findings, **more):
        passage = parse_alarm(self.message | {"findings": list(findings)} | more, self.sites)
        for news in news_in(self.case, passage, "detector"):
            self.report("system", news.type, **news.model_dump(mode="json"))
        return self

    def stops(self):
        """The stop orders that stand, as (places, signal)."""
        signals = [hold.signal for hold in self.case.state.holds.values()]
        return [(s["places"], s["at"]) for s in signals if s["action"] == "stop"]

    def stop(self, place, crew_told_by=None):
        self.report(place, "train_stopped", place=place)
        return self.report(crew_told_by or place, "crew_notified")

    def clear(self, axles=(12,)):
        self.report("undertaking", "inspected", axles=list(axles), outcome="fit")
        return self.report("undertaking", "ready")

    def inform_chain(self):
        self.report(self.case.owning_station().name, "informed", party="line_dispatcher")
        self.report("line_dispatcher", "informed", party="regional_controller")
        return self.report("regional_controller", "informed", party="undertaking")
