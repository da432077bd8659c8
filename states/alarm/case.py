"""An alarm as a kind of case: how it opens, how it takes a report, and what it shows."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from common.names import fold
from common.text import Text, moment, msg
from rulebook.findings.alarm import Passage
from rulebook.plans.wording import describe_findings
from states.alarm import clearance, holds, keeping_ahead, replay
from states.alarm.duties import required_duties
from states.alarm.duties.informing import chain
from states.alarm.duties.stopping import note_orders_received, who_phones_stations
from states.alarm.endings import ending_of, taken_back
from states.alarm.facts import AlarmFacts
from states.alarm.involved import involved
from states.alarm.machines import (
    CONSEQUENCES,
    DETECTION,
    INSPECTION,
    LINKS,
    READY,
    RELEASE,
    RUN_ALLOWS_MOVE,
    RUN_ALLOWS_RELEASE,
    STOP,
    TABLES,
)
from states.alarm.moving import call_offs
from states.alarm.reports import ALARM_REPORTS
from states.alarm.reports.base import AlarmReport
from states.alarm.reports.common import correctable
from states.alarm.reports.linking import RunChanged
from states.alarm.state import FORMAT, AlarmRules, AlarmState, Clearance, Fact, Run
from states.alarm.territory import follow_the_train
from states.core import restores
from states.core.duties import Duty, Ending, RequiredDuty
from states.core.parties import CONSIGNMENTS_OFFICE, IMPORT, Actor, Party
from states.core.reconcile import reconcile
from states.core.records import OUR_RULE, Decision, Event, Hold, Summary
from states.core.report import Report, by_type

# A real case has about twenty. Past this, a mere repeat is only journalled. None is refused.
MOST_FACTS = 200
# A sender's clock may be this far ahead of ours.
_CLOCK_TOLERANCE = timedelta(seconds=5)

URGENT = 100


def run_named_after(alarm_id: str) -> str:
    return f"run-{alarm_id}"


class AlarmCase(AlarmFacts):
    kind = "alarm"
    state_type = AlarmState
    rules_type = AlarmRules
    reports = by_type(*ALARM_REPORTS)
    tables = TABLES
    consequences = CONSEQUENCES
    stages = {
        "stopping": msg("To be stopped"),
        "ladder_exhausted": msg("Not stopped: no place left"),
        "standing": msg("Standing"),
        "moving": msg("On a permitted move"),
        "inspected": msg("Inspected"),
        "ready": msg("Reported ready"),
        "released": msg("Released"),
        "waived": msg("Runs on"),
        "dismissed": msg("False or test alarm"),
        "closed": msg("Closed"),
    }
    # Only while it opens: an old passage time calls for no precaution if the train stands.
    _stop_follows = False
    # From a report's judging to its entry: the case at the report's time, if that was earlier.
    _then: Any = None

    @classmethod
    def new(cls, id: str, passage: Passage, rules: AlarmRules, now: datetime) -> Self:
        """It has no journal entry or order yet: `open` follows, once its run is known."""
        alarm = passage.alarm.model_copy(update={"measurements": []})
        state = AlarmState(id=id, opened_at=now, alarm=alarm, warnings=passage.warnings)
        state.run, state.clock_is_wrong = Run(id=run_named_after(id)), passage.clock_is_wrong
        case = cls(state, rules)
        replay.start(case)
        return case

    @classmethod
    def open(
        cls,
        id: str,
        passage: Passage,
        rules: AlarmRules,
        by: Actor,
        now: datetime,
        run: Run | None = None,
    ) -> Self:
        """`run` is what is already known of its train, so that the first order is the right one."""
        case = cls.new(id, passage, rules, now)
        case._stop_follows = passage.stop_follows
        alarm = case.state.alarm.model_dump(mode="json", exclude_defaults=True)
        data = {"alarm": alarm, **case.edition(run or case.state.run)}
        clause = rules.site.reporting_point.clause
        case.log("opened", case.headline(), clause, actor=by, data=data, logbook=case.logbooks())
        with replay.taking_effect(case, replay.NOTHING_YET):
            if run and run != case.state.run:
                case._change_run(run)
                replay.work_out(case)
        with case.acting_as(by):
            reconcile(case)
        for warning in passage.warnings:
            case.log("warning", warning)
        return case

    def edition(self, run: Run) -> dict[str, Any]:
        """Tells the audit which duties apply from this journal entry on."""
        return {"format": FORMAT, "run": run.id, "same_run_within": self.rules.same_run_within}

    @classmethod
    def from_history(
        cls, id: str, passage: Passage, rules: AlarmRules, source: str, now: datetime
    ) -> Self:
        """Closed from the start, so it has no order, duty, message or logbook line."""
        alarm = passage.alarm.model_copy(update={"measurements": []})
        at = alarm.detected_at.astimezone(UTC)
        state = AlarmState(id=id, opened_at=at, closed_at=at, imported=True, alarm=alarm)
        case = cls(state, rules)
        case.state.warnings, case.now = passage.warnings, now
        text = msg(
            "Imported as history from {file}. Wayside ordered nothing and told nobody. {alarm}",
            file=source,
            alarm=case.headline(),
        )
        data = {"alarm": alarm.model_dump(mode="json", exclude_defaults=True), "file": source}
        case.log("imported", text, actor=IMPORT, data=data)
        return case

    # Taking a report

    def decide(self, report: Report[Any]) -> Decision:
        if not isinstance(report, AlarmReport):
            return super().decide(report)
        if fault := self._fault_in_time(report):
            return Decision(outcome="invalid", reasons=[fault])
        then = self._as_it_was(report)
        self._then = None if then is self else then
        decision = AlarmFacts.decide(then, report)
        if decision.outcome == "forbidden":
            return decision
        if reason := self._stale_view(report):
            return Decision(outcome="refused", reasons=[reason])
        if decision.reasons and then is not self and report.occurred_at:
            dated = msg("That is how things stood at {time}.", time=moment(report.occurred_at))
            return Decision(outcome=decision.outcome, reasons=[*decision.reasons, dated])
        return decision

    def _fault_in_time(self, report: AlarmReport) -> Text | None:
        at = report.occurred_at
        # People write whole minutes.
        if not at or at == self.passed_at.replace(second=0, microsecond=0):
            return None
        if self.passed_at <= at <= self.now + _CLOCK_TOLERANCE:
            return None
        text = msg("occurred_at: must be between the passage ({passage}) and now")
        return text.fill(passage=moment(self.passed_at))

    def _stale_view(self, report: AlarmReport) -> Text | None:
        if report.based_on is None or report.based_on >= self.state.news_seq:
            return None
        return msg("There is a new finding or incident since you looked. Read the case again.")

    def _only_repeats(self, fact: Fact) -> bool:
        """In a long case, whether it says just what the latest report said."""
        if len(self.state.facts) < MOST_FACTS:
            return False
        last = self.state.facts[-1]
        alike = (last.report, last.implied, last.actor) == (fact.report, fact.implied, fact.actor)
        return alike and replay.timeline(self)[-1:] == [last]

    def _happened_at(self, report: AlarmReport) -> datetime:
        return max(min(report.occurred_at or self.now, self.now), self.passed_at)

    def _as_it_was(self, report: AlarmReport) -> Self:
        """The case at the moment when the reported thing happened."""
        if not (report.occurred_at and report.kept):
            return self
        then, until = self.for_replay(), (self._happened_at(report), report.step)
        others_differed = self.event and "alarms_then" in self.event.context
        if others_differed or replay.has_facts_after(self, until):
            replay.work_out(then, until=until)
        return then

    def for_replay(self) -> Self:
        """A shallow copy: to read, or for `replay.work_out`, which replaces all it changes."""
        return self.with_state(self.state.model_copy())

    def _accept(self, report: Report[Any], event: Event) -> None:
        if isinstance(report, RunChanged):
            with replay.taking_effect(self):
                before = replay.taken(self)
                self._change_run(report.run, event)
                replay.carry_on(self, before)
        elif isinstance(report, AlarmReport):
            self._enter(report, event)
        else:
            return super()._accept(report, event)
        return reconcile(self)

    def _enter(self, report: AlarmReport, event: Event) -> None:
        then, state, self._then = self._then or self, self.state, None
        self._log_report(report, event, then, received_at=self.now.isoformat())
        note_orders_received(self, self.actor.posts)
        with replay.taking_effect(self, at=self._happened_at(report)):
            fact = self.fact_of(report, event, then) if report.is_kept(then) else None
            fact = None if fact and self._only_repeats(fact) else fact
            before = replay.taken(self)
            state.facts += [fact] if fact else []
            report.on_entry(self)
            # What the report does to the train's other alarms may bear on this one in turn.
            run = Run.model_validate(event.context["run"]) if "run" in event.context else state.run
            if run != state.run:
                self._change_run(run)
            replay.carry_on(self, before, new=fact)

    def fact_of(
        self, report: AlarmReport, event: Event, then: Self, implied: dict[str, Any] | None = None
    ) -> Fact:
        others, at = self.state.run.alarms, self._happened_at(report)
        body = report.model_dump(mode="json", exclude_defaults=True, exclude={"based_on"})
        return Fact(
            id=event.id,
            number=replay.next_number(self),
            seq=self.state.seq,
            at=at,
            received_at=self.now if at != self.now else None,
            actor=event.actor,
            report={"type": report.type, **body},
            implied=implied or report.implied(then),
            text=self.entries[-1].text if report.is_shared() else None,
            shared=report.is_shared(),
            holding=[other.id for other in others if other.held] + [self.state.id] * self.held,
        )

    def _change_run(self, run: Run, event: Event | None = None) -> None:
        change, state = RunChanged(run=run), self.state
        fields = change.journal_fields(self)
        if event or fields != RunChanged(run=state.run).journal_fields(self):
            data = {"type": change.type, **fields, "received_at": self.now.isoformat()}
            self.log(
                "report", change.describe(self), OUR_RULE, data=data, event_id=event and event.id
            )
        if {other.id for other in run.alarms} - {other.id for other in state.run.alarms}:
            state.news_seq = state.seq
        posts = [post for news in fields["reports"] for post in news["actor"].get("posts", ())]
        note_orders_received(self, posts)
        state.run = run

    def correctable(self, actor: Actor) -> list[Fact]:
        """The reports that this account could withdraw, newest first."""
        return correctable(self, actor)

    # What follows from the facts

    def required_duties(self) -> Iterable[RequiredDuty]:
        return required_duties(self)

    def ending_of(self, duty: Duty, met: bool) -> Ending:
        return ending_of(self, duty, met)

    def who_phones_stations(self) -> Party:
        return who_phones_stations(self)

    def taken_back(self) -> list[Duty]:
        return taken_back(self)

    def wanted_holds(self) -> dict[str, Hold]:
        return holds.wanted_holds(self)

    def finished(self) -> bool:
        return not self.held

    def settle(self) -> None:
        # Whoever reports on an alarm, or raises it, has seen it.
        seen = [party.key for party in self.actor.among(self.reporting_points())]
        self.state.acknowledged = list(dict.fromkeys([*self.state.acknowledged, *seen]))
        note_orders_received(self, self.actor.posts)
        if not self._stop_follows:
            keeping_ahead.act_on_the_time(self)
        call_offs.follow_orders(self)
        follow_the_train(self, self.measures)
        self.notify_in_turn()

    def tick(self, now: datetime) -> None:
        super().tick(now)
        if (due := self.state.next_precaution_at) and due <= self.now:
            reconcile(self)

    def next_deadline(self) -> datetime | None:
        return min(
            filter(None, (super().next_deadline(), self.state.next_precaution_at)), default=None
        )

    def notify_in_turn(self) -> None:
        if self.at(DETECTION) == "dismissed":
            return
        escalated = {duty.name for duty in self.open_duties() if duty.status == "escalated"}
        in_turn = True
        for _, link in chain(self):
            table = LINKS[link.role]
            reachable = link.role != "undertaking" or link.name
            sent = link.key in self.state.notified
            if (sent or (in_turn and reachable)) and self.at(table) == "waiting":
                self.fire(table, "its_turn_comes")
                if not sent:
                    self.state.notified.append(link.key)
                    self.tell(link, self.measures())
            in_turn = self.at(table) == "informed" or f"inform_{link.role}" in escalated
        asked = any(duty.name == "report_overload" for duty in self.state.duties.values())
        if self.plan.report_overload and not asked:
            self.tell(CONSIGNMENTS_OFFICE, self.measures())

    def measures(self) -> Text:
        return replay.measures(self) or self.stages[self.stage()]

    def stage(self) -> str:
        if self.state.closed_at:
            return "closed"
        if self.at(RELEASE) == "released":
            return "released"
        if not self.held:
            return "dismissed" if self.at(DETECTION) == "dismissed" else "waived"
        if not self.standing:
            stages = {"exhausted": "ladder_exhausted", "moving": "moving"}
            return stages.get(self.at(STOP), "stopping")
        if self.at(READY) == "ready":
            return "ready"
        return "inspected" if self.at(INSPECTION) == "complete" else "standing"

    def headline(self) -> Text:
        return msg(
            "Train {train}, {detector}: {findings}",
            train=self.alarm.train.number or msg("not identified"),
            detector=self.site.name,
            findings=describe_findings(self.alarm.findings, self.site),
        )

    def clearance(self) -> Clearance:
        return clearance.clearance(self)

    def missing_for_release(self) -> list[Text]:
        """All that is missing for a release, in this alarm and in the train's others."""
        return [*restores.unchecked(self), *self.refusals(RELEASE, "released")]

    def other_alarms(self, on_a_move: bool = False) -> list[Text]:
        """Why the train's other alarms keep it from being released, or from a permitted move."""
        rules = RUN_ALLOWS_MOVE if on_a_move else RUN_ALLOWS_RELEASE
        return [rule.refusal_in(self) for rule in rules if not rule(self)]

    def worst_level(self) -> str:
        """Of those that stop the train, if any does."""
        return self.site.by_rank(self.plan.stopping_levels or self.plan.levels)[0]

    def summary(self) -> Summary:
        named, level = involved(self), self.worst_level()
        urgent = self.site.levels[level].urgent
        terms = [("level", fold(name)) for name in self.plan.levels]
        terms += named.terms()
        terms += [("run", self.state.run.id)] if self.state.run.id else []
        return Summary(
            subject=self.site.id,
            level=level,
            urgency=(2 * URGENT if self.running else 0) + (URGENT if urgent and self.held else 0),
            train=self.alarm.train.number,
            undertaking=named.undertaking,
            clearance=self.clearance(),
            terms=list(dict.fromkeys(terms)),
        )
