"""One alarm's own part: its findings, and what has been done to clear them."""

from collections.abc import Callable, Iterator
from datetime import datetime

from common.fields import Direction
from common.names import find, same
from common.text import Text, listed, msg
from review.checker.alarm.coverage import Coverage, subject_of
from review.checker.alarm.knowledge import Knowledge
from review.checker.alarm.old_journals import required
from review.checker.alarm.position import Position
from review.checker.alarm.reported import Reported
from review.checker.record import Record
from rulebook.findings.alarm import Finding
from rulebook.findings.inspection import to_inspect
from rulebook.plans.plan import Plan
from rulebook.plans.planning import technological_point
from rulebook.rules.site import TechnologicalPoint

# The rule that is not met, why, and the reports that show it.
Lack = tuple[str, Text, tuple[Reported | None, ...]]


class Paperwork:
    def __init__(self, record: Record, since: datetime, position: Position) -> None:
        self.id, self.site, self.position = record.id, record.site, position
        # From when it was known to be an alarm of this train.
        self.since = since
        self.known, self.coverage = Knowledge(self.site, record.entries[0]), Coverage()
        # Whether the train stands for this alarm, even if the alarm was waived afterwards.
        self.stopped_it = False
        # It lacked nothing when the train left, but another alarm did.
        self.left_cleared = False
        # Each is the report that says so, for as long as it counts.
        self.doubt: Reported | None = None
        self.dismissal: Reported | None = None
        self.last_finding: Reported | None = None
        self.crew_told: Reported | None = None
        self.crew_verdict: Reported | None = None
        self.ready: Reported | None = None
        self.release: Reported | None = None
        self.order_written: Reported | None = None
        self.order_received: Reported | None = None
        self.chosen_point: str | None = None
        # The permissions to run to a technological point, with the point.
        self.moves_to_point: list[tuple[Reported, str | None]] = []
        self.permits: list[Reported] = []

    @property
    def plan(self) -> Plan:
        return self.known.plan

    @property
    def direction(self) -> Direction | None:
        return self.position.heading or self.plan.direction

    @property
    def must_stop(self) -> bool:
        return self.plan.stop and not self.dismissal

    @property
    def held(self) -> bool:
        stopped = self.stopped_it and self.site.general.ready_after_any_stop.value
        return not self.release and (self.must_stop or (stopped and self.position.standing))

    @property
    def outstanding(self) -> list[Finding]:
        """The findings that stop the train and are still in it."""
        findings = self.plan.stopping_findings if self.must_stop else []
        return [finding for finding in findings if not self.coverage.is_detached(finding)]

    @property
    def point_rule(self) -> TechnologicalPoint | None:
        if self.outstanding and self.plan.direction:
            return self.site.point_rule(self.plan.stopping_levels, self.plan.direction)
        return None

    @property
    def point(self) -> str | None:
        """None also if the train has overrun it, and no other has been named."""
        rule, stand = self.point_rule, self.position.stand
        if not rule:
            return None
        usual = technological_point(rule, stand.place if stand else "", self.known.train)
        points = (point for point in (self.chosen_point, usual) if point)
        return next((p for p in points if not self.position.is_behind(p, self.direction)), None)

    @property
    def short_of_point(self) -> bool:
        stand = self.position.stand
        return bool(self.point_rule and stand and not same(stand.place, self.point))

    @property
    def crew_outdated(self) -> bool:
        told, finding = self.crew_told, self.last_finding
        return bool(told and finding)

    def _to_inspect(self) -> list[Finding]:
        """A detached vehicle's neighbours are still to be looked at, if its level asks for that."""
        return to_inspect(self.plan.stopping_findings, self.site) if self.must_stop else []

    def _not_detached(self) -> Iterator[Lack]:
        for finding in self.outstanding:
            unplaced = finding.whole_train or not (finding.axle or finding.vehicle)
            met = unplaced and self.coverage.any_detached
            if finding.level in self.plan.detach_levels and not met:
                why = msg("a vehicle that had to be detached was still in the train.")
                yield "release_before_departure", why, ()
                return

    def uninspected(self) -> Text | None:
        needed = self._to_inspect() if self.plan.inspection else []
        uncovered = self.coverage.uncovered(needed)
        left = [*self.coverage.doubts, *map(subject_of, uncovered)]
        if axles := sorted({subject for subject in left if isinstance(subject, int)}):
            return msg("axle {axles} had no conclusive inspection.", axles=listed(axles))
        if vehicles := listed(f.vehicle for f in uncovered if f.vehicle):
            return msg("vehicle {vehicles} had no conclusive inspection.", vehicles=vehicles)
        return msg("the inspection did not cover every finding.") if left else None

    def lacks_to_leave(self) -> Iterator[Lack]:
        """What stands in the way of a release."""
        stand = self.position.stand
        stop = stand.reports[0] if stand else None
        if not self.position.standing:
            why = msg("it was released while not reported as standing.")
            yield "release_before_departure", why, ()
        news = self.last_finding
        news_counts = not news or required("tell_crew_of_news_before_release", news.format)
        if news_counts or not self.crew_told:
            yield from self._crew_not_told()
        if not self.ready:
            yield "ready_before_departure", msg("no valid ready report stood."), (stop,)
        if self.short_of_point and stand:
            why = msg("it was released at {place}, short of it.", place=stand.place)
            yield "written_order_given", why, (stop,)
        yield from self._not_detached()
        if self.known.contested:
            yield "sheet_complete", msg("it was in doubt which train was alarmed."), ()
        if not self.known.train.number:
            yield "sheet_complete", msg("the train's number was not recorded."), ()

    def lacks_to_move(self, by: str | None) -> Iterator[Lack]:
        """`by` is the kind of permission. Any grounds do for a move under another alarm."""
        yield from self._crew_not_told()
        limits = [] if self.ready else self.limits_here()
        if doubts := [*self.coverage.doubts.values(), *limits]:
            yield "move_permitted", msg("the inspection did not allow it to go on."), tuple(doubts)
        order = self.site.written_order
        ready_enough = self.ready or not (order and order.ready_first.value)
        by_crew = self.crew_verdict and self.crew_verdict.data["outcome"] == "may_move"
        if by == "run_authorised":
            yield from self._not_detached()
            if not self.order_received:
                why = msg("the crew had not received one.")
                yield "written_order_given", why, (self.order_written,)
            if not ready_enough:
                yield "ready_before_departure", msg("no valid ready report stood."), ()
        elif not (by_crew or (not by and (self.ready or (self.order_received and ready_enough)))):
            why = msg("nobody had reported that it may move.")
            yield "move_permitted", why, (self.crew_verdict,)

    def limits_here(self) -> list[Reported]:
        limits = self.coverage.limits()
        return [done for done in limits if self.position.stands_at(done.data["destination"])]

    def _crew_not_told(self) -> Iterator[Lack]:
        if not self.crew_told:
            yield "crew_told", msg("the train was let go before that."), ()
        elif self.crew_outdated:
            yield "crew_told", msg("not of the later finding."), (self.last_finding,)

    def start_again(self, keep_order: bool = False) -> None:
        """Whatever let the train go on was given for the place that it has now left."""
        self.crew_verdict = self.ready = None
        if not keep_order:
            self.order_written = self.order_received = None

    def doubt_the_train(self) -> None:
        """It may have been another train, with another crew and other wagons."""
        self.crew_told, self.release, self.coverage = None, None, Coverage()
        self.start_again()

    def doubt_what_was_done(self, since: datetime) -> None:
        def is_recent(*reports: Reported | None) -> bool:
            return any(report and report.happened >= since for report in reports)

        if is_recent(self.crew_told):
            self.crew_told = None
        if not self.position.standing:
            return
        if is_recent(*self.coverage.inspections.values()):
            self.coverage = Coverage()
            self._take_ready_back()
        if is_recent(self.ready, self.release, self.crew_verdict, self.order_received):
            self.release = None
            self.start_again()

    def learn(self, report: Reported) -> None:
        if handler := HANDLERS.get(report.type):
            handler(self, report)
            if self.ready and self.uninspected():
                self.ready = None

    def _on_train_identified(self, report: Reported) -> None:
        train, plan = self.known.train, self.plan
        other = train.is_not(report.data["train"])
        self.known.identify(report.data, other)
        if other:
            self.doubt_the_train()
        if plan.direction != self.plan.direction:
            self.chosen_point = None
        if added := [f for f in self.plan.stopping_findings if f not in plan.stopping_findings]:
            self._reopen(added)
        if train.undertaking and not same(train.undertaking, self.known.train.undertaking):
            self.ready = None

    def _on_alarm_resent(self, report: Reported) -> None:
        before = self.known.train
        self.known.take_resend(report.data)
        if before.is_not(self.known.train.number):
            self.crew_told = None
        if report.data.get("contested") and self.must_stop and self.release:
            self._take_ready_back()

    def _on_composition_matched(self, report: Reported) -> None:
        self.known.take_composition(report.data)

    def _on_findings_added(self, report: Reported) -> None:
        before, held = self.plan.stopping_findings, self.held
        if self.known.add_findings(report.data):
            self.doubt, self.dismissal, self.last_finding = None, None, report
            added = [finding for finding in self.plan.stopping_findings if finding not in before]
            if added or held:
                self._reopen(added)

    def _reopen(self, findings: list[Finding]) -> None:
        self.coverage.reopen(to_inspect(findings, self.site))
        self.start_again()
        self.release = None

    def _on_permit_confirmed(self, report: Reported) -> None:
        self.permits.append(report)
        self.known.add_permit({k: report.data[k] for k in _PERMIT if k in report.data})

    def _on_dismissal_proposed(self, report: Reported) -> None:
        self.doubt = report

    def _on_dismissal_rejected(self, report: Reported) -> None:
        self.doubt = None

    def _on_dismissal_confirmed(self, report: Reported) -> None:
        # On one person's word the alarm stands, and every rule goes on applying.
        if self.doubt and self.doubt.actor.name != report.actor.name:
            self.dismissal = report

    def _on_crew_notified(self, report: Reported) -> None:
        self.crew_told, self.last_finding = report, None

    def _on_crew_inspected(self, report: Reported) -> None:
        if self.position.standing:
            self.crew_verdict = report
        if report.data["outcome"] == "must_not_move":
            self._take_ready_back()

    def _on_inspected(self, report: Reported) -> None:
        if self.position.standing:
            self.coverage.inspect(report, [*self.known.findings, *self._to_inspect()])
            if self.held or report.data["outcome"] != "fit":
                self._take_ready_back()

    def _on_ready(self, report: Reported) -> None:
        if self.position.standing:
            self.ready = report

    def _on_ready_withdrawn(self, report: Reported) -> None:
        self.crew_verdict = None
        self._take_ready_back()

    def _take_ready_back(self) -> None:
        self.ready = self.release = None

    def _on_point_designated(self, report: Reported) -> None:
        if not same(self.point, report.data["place"]):
            self.order_written = self.order_received = None
        self.chosen_point = report.data["place"]

    def _on_written_order_issued(self, report: Reported) -> None:
        if self.position.standing:
            self.order_written, self.order_received = report, None

    def _on_written_order_handed_over(self, report: Reported) -> None:
        self.order_received = report if self.order_written else None

    def on_ladder(self, place: str) -> bool:
        routes = self.plan.directions.values()
        return any(find(place, rung.places) for route in routes for rung in route.ladder)


_PERMIT = ("permit", "axle", "vehicle")

# What each type of report changes in its own alarm.
HANDLERS: dict[str, Callable[[Paperwork, Reported], None]] = {
    "train_identified": Paperwork._on_train_identified,
    "alarm_resent": Paperwork._on_alarm_resent,
    "composition_matched": Paperwork._on_composition_matched,
    "findings_added": Paperwork._on_findings_added,
    "permit_confirmed": Paperwork._on_permit_confirmed,
    "dismissal_proposed": Paperwork._on_dismissal_proposed,
    "dismissal_rejected": Paperwork._on_dismissal_rejected,
    "dismissal_confirmed": Paperwork._on_dismissal_confirmed,
    "crew_notified": Paperwork._on_crew_notified,
    "crew_inspected": Paperwork._on_crew_inspected,
    "inspected": Paperwork._on_inspected,
    "ready": Paperwork._on_ready,
    "ready_withdrawn": Paperwork._on_ready_withdrawn,
    "point_designated": Paperwork._on_point_designated,
    "written_order_issued": Paperwork._on_written_order_issued,
    "written_order_handed_over": Paperwork._on_written_order_handed_over,
}
