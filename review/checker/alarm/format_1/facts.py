"""The facts of an alarm at a point in its journal, and what the rules ask of them."""

from common.fields import Direction
from common.names import find, same
from review.checker.alarm.format_1.whereabouts import Whereabouts, further_on
from review.checker.alarm.knowledge import Knowledge, site_of
from review.checker.alarm.rule import posted_at
from review.checker.record import Record
from rulebook.plans.plan import Plan
from rulebook.plans.planning import technological_point
from rulebook.rules.site import TechnologicalPoint
from states.core.parties import Actor
from states.core.records import Entry

MOVES = ("move_authorised", "run_authorised", "moved_for_other_alarm")
_SIGHTINGS = ("train_stopped", "stop_missed", "departed")


class Facts:
    def __init__(self, record: Record) -> None:
        self.record, self.site = record, site_of(record.rules)
        self.opening = self.latest = record.entries[0]
        self.known, self.where = Knowledge(self.site, self.opening), Whereabouts()
        self.escalated: set[str] = set()
        # Each is the entry that says so, for as long as it counts.
        self.doubt: Entry | None = None
        self.dismissal: Entry | None = None
        self.crew_told: Entry | None = None
        self.crew_verdict: Entry | None = None
        self.inspections: dict[int, Entry] = {}
        self.ready: Entry | None = None
        self.release: Entry | None = None
        self.order_written: Entry | None = None
        self.order_received: Entry | None = None
        self.last_news: Entry | None = None
        # The inspections, by their number in the journal, whose limit the train has come to.
        self._limit_reached: set[int | None] = set()
        self._designated: str | None = None
        self._reached_for: str | None = None

    @property
    def plan(self) -> Plan:
        return self.known.plan

    @property
    def orders(self) -> dict[str, Entry]:
        return self.where.orders

    @property
    def must_stop(self) -> bool:
        return self.plan.stop and not self.dismissal

    @property
    def held(self) -> bool:
        stopped = self.where.standing and self.site.general.ready_after_any_stop.value
        return not self.release and (self.must_stop or stopped)

    @property
    def point_rule(self) -> TechnologicalPoint | None:
        if self.must_stop and self.plan.direction:
            return self.site.point_rule(self.plan.stopping_levels, self.plan.direction)
        return None

    @property
    def point(self) -> str | None:
        if not (rule := self.point_rule):
            return None
        chosen = self._designated or self._reached_for
        return chosen or technological_point(rule, self.where.place or "", self.known.train)

    @property
    def short_of_point(self) -> bool:
        return bool(self.point_rule and self.where.stop and not same(self.where.place, self.point))

    @property
    def crew_outdated(self) -> bool:
        told, news = self.crew_told, self.last_news
        return bool(told and news and (told.seq or 0) < (news.seq or 0))

    @property
    def doubts(self) -> dict[int, Entry]:
        """The inconclusive inspections, by axle."""
        return {a: e for a, e in self.inspections.items() if e.data["outcome"] == "inconclusive"}

    def uninspected(self) -> list[int] | None:
        """None if the inspection is complete or not required; it may be due with no axle named."""
        doubtful = set(self.doubts)
        if not (doubtful or (self.must_stop and self.plan.inspection)):
            return None
        alarmed = {finding.axle for finding in self.plan.stopping_findings if finding.axle}
        left = sorted(doubtful | (alarmed - set(self.inspections)))
        return left if left or not self.inspections else None

    def on_ladder(self, place: str | None) -> list[Direction]:
        """The directions whose ladder has this place."""
        return [way for way, route in self.plan.directions.items() if route.onward(place)]

    def _onward(self, place: str | None) -> list[str]:
        return [name for route in self.plan.directions.values() for name in route.onward(place)]

    def _past_ladder(self, place: str) -> bool:
        points = self.site.point_places(self.plan.direction)
        return bool(find(place, points)) and not self.on_ladder(place)

    def stations_at(self, place: str) -> list[str]:
        """The station itself, and those that work its signals."""
        rungs = [r for ladder in self.site.ladders for r in ladder.rungs if find(place, r.places)]
        workers = [by for rung in rungs for at, by in rung.worked_by.items() if same(at, place)]
        return [place, *workers]

    def holds_train(self, actor: Actor) -> bool:
        stop = self.where.stop
        if not stop:
            places = self.where.ordered_places
            stations = [name for place in places for name in self.stations_at(place)]
            return posted_at(actor, stations + self.site.reporting_points())
        stations = self.stations_at(stop.data["place"])
        if not find(stop.data["place"], self.site.stations):
            # On the open line nobody has a post.
            stations += stop.actor.posts or self.site.reporting_points()
        return posted_at(actor, stations)

    def inspectors_limits(self, reached: bool) -> list[Entry]:
        limiting = (done for done in self.inspections.values() if "destination" in done.data)
        return [done for done in limiting if (done.seq in self._limit_reached) == reached]

    def limits_passed(self, report: Entry) -> list[str]:
        """The limits of a permitted move that this report puts behind the train."""
        what, where = report.data.get("type"), self.where
        if not (self.held and where.moving_to and what in _SIGHTINGS):
            return []
        limits = [done.data["destination"] for done in self.inspectors_limits(reached=False)]
        passed = []
        for limit in dict.fromkeys([where.moving_to, *limits]):
            places = [name for name in self._beyond(limit) if not same(name, where.place)]
            places += [] if what == "train_stopped" else [limit]
            passed += [limit] if any(find(name, places) for name in self._named_by(report)) else []
        return passed

    def _beyond(self, limit: str) -> list[str]:
        places = [p for route in self.plan.directions.values() for p in further_on(route, limit)]
        points = self.site.point_places(self.plan.direction) if places else []
        return [p for p in (*places, *filter(self._past_ladder, points)) if not same(p, limit)]

    def _named_by(self, report: Entry) -> list[str]:
        """Its place, or else the reporter's posts, unless the reporter held the train."""
        if "place" in report.data:
            return [report.data["place"]]
        return [] if self.where.stop and self.holds_train(report.actor) else report.actor.posts
