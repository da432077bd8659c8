"""What a running report means for an alarm that holds its train.

News that the train is further on either moves the stop order, or is put to a person.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from common.fields import Direction
from common.names import same
from common.text import Text, moment, msg
from rulebook.composition.journey import country_of, place_of
from rulebook.composition.taf import RunningInformation
from rulebook.rules.network import Network
from states.alarm.case import AlarmCase
from states.alarm.reports.precautions import TrainMayHavePassed
from states.alarm.reports.stop import TrainPassed
from states.alarm.reports.traffic import TrafficNotice
from states.core.records import Event
from wayside.services.traffic.matching import event_of, has_number, same_for_a_repeat

# Our default. A clock in the wrong time zone is two hours off. Any more may be another day's train.
CLOCK_ERROR = timedelta(hours=3)

_CHECK = msg("{sender} reports the train at {place} at {time}. {doubt} Check where the train is.")
_WITHDRAWN = msg(
    "{sender} has withdrawn its report of the train at {place} at {time}. "
    "Check where the train is, and correct the entry if it is wrong."
)
_NEW_NUMBER = msg(
    "{sender} reports the train under the number {number}. If that is so, record its new number."
)
_UNKNOWN_PLACE = msg("The network does not have that place.")
_SEVERAL_TRAINS = msg("The train number fits more than one train.")
_OTHER_TIME = msg("That time does not fit this alarm.")
_MAY_HAVE_LEFT = msg("It may have left that place.")
_UNKNOWN_WAY = msg("It is not known which way it came.")


class RunningReport:
    def __init__(
        self,
        message: RunningInformation,
        sender: str,
        network: Network | None,
        country: str,
        valid_for: timedelta,
    ) -> None:
        self.message, self._sender, self._valid_for = message, sender, valid_for
        location = message.location
        self._abroad = not same(country_of(location) or country, country)
        # A place abroad may have the name of one of ours, so there only the code counts.
        known = location.model_copy(update={"name": None}) if self._abroad else location
        self._place = place_of(known, network)

    @property
    def warnings(self) -> list[Text]:
        text = msg("No place of the network has the location code {code}.")
        return [] if self._place else [text.fill(code=self.message.location.code or "")]

    def events_for(self, case: AlarmCase, now: datetime, certain: bool) -> Iterator[Event]:
        """`certain` is false if the number may as well be another alarmed train's."""
        message, place, at = self.message, self._place, self.message.at or now
        if not place:
            if not (self._abroad or message.withdrawn) and at >= case.passed_at - CLOCK_ERROR:
                yield self._ask(case, at, _UNKNOWN_PLACE)
            return
        if not (case.site.network and case.site.network.find(place)):
            return
        if message.withdrawn:
            yield self._notice(case, self._fill(_WITHDRAWN, at))
        elif doubt := (None if certain else _SEVERAL_TRAINS) or self._doubt_in_time(case, at, now):
            yield from [self._ask(case, at, doubt)] * _lies_ahead(case, place)
        elif at >= case.passed_at or _lies_ahead(case, place):
            yield from self._sighting(case, place, at, now)
            if not has_number(case, [message.train]):
                text = _NEW_NUMBER.fill(sender=self._sender, number=message.train)
                yield event_of(TrafficNotice(text=text), same_for_a_repeat(case, message.train))

    def _doubt_in_time(self, case: AlarmCase, at: datetime, now: datetime) -> Text | None:
        earliest = case.passed_at - CLOCK_ERROR if len(case.headings) == 1 else case.passed_at
        latest = min(now + CLOCK_ERROR, case.passed_at + self._valid_for)
        # While the direction is not known, an earlier report may be of where the train came from.
        return None if earliest <= at <= latest else _OTHER_TIME

    def _sighting(
        self, case: AlarmCase, place: str, at: datetime, now: datetime
    ) -> Iterator[Event]:
        seen, stand = self.message.seen, case.state.stand if case.standing else None
        before_the_stop = bool(stand and at < stand.since)
        stands_there = bool(stand and same(stand.place, place))
        passed = {place} if seen in ("departed", "passed") else _stations_before(case, place)
        if len(passed) > 1:
            yield self._ask(case, at, _UNKNOWN_WAY)
        elif passed and (case.state.move or stand or not case.is_through(min(passed))):
            # A train is not further on before its passage or its stop: the sender's clock is slow.
            # But "passed" where it then stopped may be only the run into that station.
            ran_in = stands_there and seen == "passed"
            slow = before_the_stop and not ran_in and _lies_ahead(case, min(passed))
            dated = case.passed_at <= at <= now and not slow
            report = TrainPassed(
                place=min(passed), source=self._sender, occurred_at=at if dated else None
            )
            yield event_of(report, same_for_a_repeat(case, self.message))
            if dated and ran_in and before_the_stop:
                yield self._ask(case, at, _MAY_HAVE_LEFT)
        if seen == "unspecified" and _lies_ahead(case, place):
            if not stands_there:
                caution = TrainMayHavePassed(place=place, source=self._sender)
                yield event_of(caution, same_for_a_repeat(case, self.message, "precaution"))
            yield self._ask(case, at, _MAY_HAVE_LEFT)

    def _ask(self, case: AlarmCase, at: datetime, doubt: Text) -> Event:
        return self._notice(case, self._fill(_CHECK, at).fill(doubt=doubt))

    def _fill(self, text: Text, at: datetime) -> Text:
        location = self.message.location
        place = self._place or location.name or location.code or ""
        return text.fill(sender=self._sender, place=place, time=moment(at))

    def _notice(self, case: AlarmCase, text: Text) -> Event:
        return event_of(TrafficNotice(text=text), same_for_a_repeat(case, self.message, "notice"))


def _lies_ahead(case: AlarmCase, place: str) -> bool:
    """Or is where the train stands."""
    on_its_way = bool(set(case.ways_to(place)) & set(case.headings))
    stands_there = bool(case.state.stand and same(case.state.stand.place, place))
    return stands_there or (on_its_way and not case.is_through(place))


def _stations_before(case: AlarmCase, place: str) -> set[str]:
    """An arrival shows only that the station before it is behind the train: it is no stop."""
    network = case.site.network
    assert network

    def last_on_the_way(way: Direction) -> list[str]:
        on_the_way = [
            name
            for name in network.ahead_of(case.site.id, way)
            if network.place(name).kind == "station" and network.is_ahead(place, name, way)
        ]
        return [a for a in on_the_way if not any(network.is_ahead(b, a, way) for b in on_the_way)]

    return {name for way in case.headings for name in last_on_the_way(way)}
