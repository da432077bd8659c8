"""The rules of telling the crew, the consignments office and the stations ahead."""

from abc import abstractmethod
from typing import ClassVar

from common.text import msg
from review.checker.alarm.chain import LINKS
from review.checker.alarm.geography import posted_at
from review.checker.alarm.old_journals import required
from review.checker.alarm.rule import AlarmCheck
from review.checker.entries import AnyEntry
from review.checker.verdicts import Verdict
from states.core.parties import Actor
from states.core.records import OUR_RULE


class CrewTold(AlarmCheck):
    name = "crew_told"
    title = msg("The crew was told")
    # The duty to pass on the entry speeds, if the train was let in while it was still open.
    _entered_untold: AnyEntry | None = None

    def clause(self) -> str:
        routes = list(self.facts.alarm.plan.directions.values())
        return routes[0].crew_clause if routes else self.facts.site.clauses.ready

    def before(self, what: str, entry: AnyEntry) -> None:
        if what == "crew_notified" and self.facts.alarm.held and not self._may_tell(entry):
            self.breach(msg("{who} is not the one to do that.", who=entry.actor.name), entry)
        stand = self.facts.train.position.stand
        if what in ("crew_notified", "corrected", "stop_retracted"):
            self._entered_untold = None
        elif stand and stand.at == "entry_signal" and self._lets_it_in(what, entry):
            still_open = (duty for duty in self.facts.duties.values() if duty.kind == "duty")
            owed = (duty for duty in still_open if duty.data["duty"] == "notify_entry_speed")
            self._entered_untold = next(owed, self._entered_untold)

    def verdicts(self) -> list[Verdict]:
        if self._entered_untold and self.facts.closing and not self.breaches:
            why = msg("it was not told the speeds for entering the station.")
            self.breach(why, self._entered_untold, self.facts.closing)
        if self.facts.alarm.must_stop or self.facts.alarm.stopped_it:
            self.keep(*self.facts.standing_reports("crew_notified"))
        return super().verdicts()

    def owed(self) -> bool:
        alarm = self.facts.alarm
        return alarm.held and (alarm.crew_outdated or not alarm.crew_told)

    def _lets_it_in(self, what: str, entry: AnyEntry) -> bool:
        if what == "train_stopped" and entry.data.get("at") in ("station", "exit_signal"):
            return self.facts.train.position.stands_at(entry.data["place"])
        return what in ("released", "departed")

    def _may_tell(self, entry: AnyEntry) -> bool:
        facts, actor = self.facts, entry.actor
        names = [name for r in facts.alarm.plan.directions.values() for name in r.crew_told_by]
        if actor.role != "station":
            escalated = actor.role in LINKS[:2] and "notify_crew" in facts.escalated
            return actor.role in names or escalated
        if (not names or "stopping_station" in names) and self._stops_it(actor):
            return True
        points = facts.site.reporting_points() if "reporting_point" in names else []
        if not required("tell_crew_by_the_directions_station", facts.record.format_of(entry)):
            points = facts.site.reporting_points()
        return posted_at(actor, names + points)

    def _stops_it(self, actor: Actor) -> bool:
        """It holds the train, has held it, or was ordered to stop it."""
        facts = self.facts
        ordered = (e.data.get("places", ()) for e in facts.record.entries if e.kind == "order")
        places = [*facts.train.position.reached, *(place for some in ordered for place in some)]
        stations = [name for place in places for name in facts.train.geography.stations_at(place)]
        before_stop = [] if facts.train.position.standing else facts.site.reporting_points()
        return facts.train.is_held_by(actor) or posted_at(actor, stations + before_stop)


class NoticeOwed(AlarmCheck):
    """A report that has no place in the order of things. It may be entered late, but must come."""

    reports: ClassVar[tuple[str, ...]]

    @abstractmethod
    def needed(self) -> bool: ...

    def owed(self) -> bool:
        return self.needed() and not (self.proof or self.facts.dismissal)

    def verdicts(self) -> list[Verdict]:
        facts = self.facts
        self.keep(*facts.standing_reports(*self.reports))
        if self.owed() and facts.closing and not self.breaches:
            self.closed_without_it(facts.closing)
        return super().verdicts()

    def has_run_to_point(self) -> bool:
        return any(
            required("tell_the_point_and_announce_the_run", move.format)
            for move, _ in self.facts.alarm.moves_to_point
        )


class OverloadReported(NoticeOwed):
    name, reports = "overload_reported", ("office_informed",)
    title = msg("The exceptional-consignments office was told")

    def clause(self) -> str:
        return next((w.clause for w in self.facts.site.waivers if w.report_overload), OUR_RULE)

    def needed(self) -> bool:
        return self.facts.alarm.plan.report_overload


class PermitWasAnnounced(NoticeOwed):
    name = "permit_announced"
    reports = ("permit_announced", "restriction_lifted")
    title = msg("The overload permit was announced to the next station")

    def clause(self) -> str:
        return self.facts.site.clauses.permit_announcement or OUR_RULE

    def needed(self) -> bool:
        """A written order is a permit too. So is one issued after a stop that no permit waives."""
        alarm, site = self.facts.alarm, self.facts.site
        if not site.clauses.permit_announcement:
            return False
        codes = {code for waiver in site.waivers for code in waiver.permits}
        issued = any(required("announce_a_late_permit", permit.format) for permit in alarm.permits)
        permitted = any(
            codes.intersection(finding.permits) and not alarm.coverage.is_detached(finding)
            for finding in alarm.known.findings
            if issued or finding not in alarm.plan.stopping_findings
        )
        return self.has_run_to_point() or (permitted and not alarm.held)


class PointWasInformed(NoticeOwed):
    name, reports = "point_informed", ("point_informed",)
    title = msg("The technological point was told of the overloaded train")

    def clause(self) -> str:
        rule = self.facts.alarm.point_rule
        return rule.clause if rule else OUR_RULE

    def needed(self) -> bool:
        return self.has_run_to_point()
