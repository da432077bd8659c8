"""A train with all its alarms, and the breaches that its reports have shown so far."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from common.fields import Direction
from common.names import same
from common.text import Text
from review.checker.alarm.geography import geography_of, posted_at
from review.checker.alarm.paperwork import Paperwork
from review.checker.alarm.position import Position
from review.checker.alarm.reported import Breach, Reported, passed_at
from review.checker.record import Record
from states.core.parties import Actor


class TrainView:
    def __init__(self, members: Sequence[tuple[Record, datetime]]) -> None:
        """Each alarm with the time from which it was known to be this train's.

        The first is the one being judged.
        """
        self.geography = geography_of(*(record.site_json for record, _ in members))
        self.position = Position(self.geography, members[0][0].site.id)
        self.alarms = {r.id: Paperwork(r, since, self.position) for r, since in members}
        self.judged = self.alarms[members[0][0].id]
        self._passed_at = {record.id: passed_at(record) for record, _ in members}
        # The site of the first detector that it passed.
        self._first = min(self.alarms.values(), key=lambda alarm: self._passed_at[alarm.id]).site
        self.position.reached.append(self._first.id)
        self.breaches: list[Breach] = []
        # By alarm and rule, the reports that show it was followed.
        self.proof: dict[tuple[str, str], list[Reported | None]] = defaultdict(list)
        # The permissions and ready reports that had no grounds at their time.
        self.void: set[str] = set()
        # The places that a dispatcher has named for the stop.
        self.named: list[str] = []

    def origin(self, report: Reported) -> Paperwork:
        """The alarm in which it was made, or the judged one if that journal is not at hand."""
        return self.alarms.get(report.alarm, self.judged)

    def holding(self, report: Reported) -> list[Paperwork]:
        """The alarms that held the train, but none that was unknown when this was entered."""
        origin = self.origin(report)
        return [
            alarm
            for alarm in self.alarms.values()
            if alarm.held and not self.is_before(alarm, report)
            if alarm.id == report.alarm or max(alarm.since, origin.since) <= report.entered
        ]

    def is_before(self, alarm: Paperwork, report: Reported) -> bool:
        """Whether it is about the train's way to that alarm's detector."""
        place, detector = report.data.get("place"), alarm.site.id
        if not place or report.happened > self._passed_at[alarm.id]:
            return False
        return same(place, detector) or self.geography.beyond(
            detector, place, self.direction(place)
        )

    def has_several_alarms(self, report: Reported) -> bool:
        return sum(alarm.since <= report.entered for alarm in self.alarms.values()) > 1

    def direction(self, place: str | None = None) -> Direction | None:
        """While it is unsettled, the side of the detector on which the place lies tells it."""
        settled = next((a.direction for a in self.alarms.values() if a.direction), None)
        return settled or (self.geography.side_of(place, self._first) if place else None)

    def is_held_by(self, actor: Actor) -> bool:
        if not (stand := self.position.stand):
            return False
        stations = [*self.geography.stations_at(stand.place)]
        if stand.at == "open_line" or not self.geography.is_station(stand.place):
            # On the open line nobody has a post.
            posts = [post for report in stand.reports for post in report.actor.posts]
            stations += posts or self.judged.site.reporting_points()
        return posted_at(actor, stations)

    def breach(self, alarm: Paperwork, rule: str, why: Text, *evidence: Reported | None) -> None:
        self.breaches.append(Breach(alarm.id, rule, why, evidence))

    def keep(self, alarm: Paperwork, rule: str, *evidence: Reported | None) -> None:
        self.proof[alarm.id, rule] += evidence
