"""Whether two alarms are about one train, may be, or are not."""

from datetime import datetime, timedelta
from functools import lru_cache

from common.fields import DIRECTIONS, Direction, Model
from common.names import fold, may_be_same_train, train_stem
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.state import Tie

# Our default: how close in time an alarm with no number may be to another of its train.
UNNUMBERED_WITHIN = timedelta(minutes=10)


class Identity(Model):
    """All that decides an alarm's run. The register keeps it, to find an alarm's fellows by."""

    id: str
    run: str
    detector: str
    opened_at: datetime
    passed_at: datetime
    within: float
    # Each number that the train has had, with its direction then. The current one is last.
    numbers: list[tuple[str, Direction | None]]
    # Folded names: the detector and its stations, and all that the network joins them to.
    places: list[str]
    reach: list[str]
    stands_at: str | None
    bound_for: list[str]
    has_stood: bool
    holds: bool
    ties: dict[str, Tie]


def identity_of(case: AlarmCase) -> Identity:
    state, site, way = case.state, case.site, case.plan.direction
    first = state.train.number or state.alarm.train.number
    numbers = [(number, way) for number in (first, *state.renumbered) if number]
    if numbers and state.heading:
        numbers.append((numbers[-1][0], state.heading))
    places, reach = _places_and_reach(site)
    ladder = case.routes[0].ladder if case.running and way else []
    return Identity(
        id=state.id,
        run=state.run.id,
        detector=site.id,
        opened_at=state.opened_at,
        passed_at=case.passed_at,
        within=case.rules.same_run_within,
        numbers=numbers,
        places=places,
        reach=reach,
        stands_at=fold(state.stand.place) if state.stand else None,
        bound_for=[fold(place) for rung in ladder for place in rung.places],
        has_stood=state.has_stood,
        holds=case.held,
        ties=state.ties,
    )


@lru_cache(maxsize=1024)
def _places_and_reach(site: Site) -> tuple[list[str], list[str]]:
    network = site.network
    ahead = [name for d in DIRECTIONS for name in network.ahead_of(site.id, d)] if network else []
    reach = [fold(name) for name in ahead if network and network.place(name).kind == "detector"]
    return [fold(name) for name in (site.id, *site.stations)], reach


def persons_word(one: Identity, other: Identity) -> bool | None:
    """The latest word of a person on whether they are one train, if there is any."""
    ties = filter(None, (one.ties.get(other.id), other.ties.get(one.id)))
    latest = max(ties, key=lambda tie: (tie.at, not tie.same_train), default=None)
    return latest.same_train if latest else None


def seen_together(one: Identity, other: Identity) -> bool:
    """If so, a changed number in one alarm is put to a person, and does not part the two."""
    return one.run == other.run and (one.has_stood or other.has_stood)


def agree(one: Identity, other: Identity) -> bool:
    """In number and direction, close in time, and on one line."""
    on_one_line = {*one.places, *one.reach} & set(other.places) or one.places[0] in other.reach
    ways = _directions_with_one_number(one, other)
    return bool(on_one_line) and any(None in pair or pair[0] == pair[1] for pair in ways)


def differ_in_suffix(one: Identity, other: Identity) -> bool:
    return any(
        train_stem(number) == train_stem(theirs) and not may_be_same_train(number, theirs)
        for number, _ in one.numbers[-1:]
        for theirs, _ in other.numbers[-1:]
    )


def may_be_one_train(one: Identity, other: Identity) -> bool:
    """A suspicion: the same number in the other direction or on another line, or no number."""
    if persons_word(one, other) is False:
        return False
    if one.numbers and other.numbers:
        return bool(_directions_with_one_number(one, other))
    named, unnamed = (one, other) if one.numbers else (other, one)
    close = abs(one.opened_at - other.opened_at) <= UNNUMBERED_WITHIN
    if not (close and named.numbers and named.stands_at):
        return False
    # A train passes each detector once, so only an alarm of another one can be on its way.
    on_its_way = named.stands_at in unnamed.bound_for and named.detector != unnamed.detector
    return on_its_way or named.stands_at == unnamed.stands_at


def are_related(one: Identity, other: Identity) -> bool:
    return one.run == other.run or bool(persons_word(one, other)) or may_be_one_train(one, other)


def _directions_with_one_number(
    one: Identity, other: Identity
) -> list[tuple[Direction | None, Direction | None]]:
    if abs(one.passed_at - other.passed_at).total_seconds() > max(one.within, other.within):
        return []
    return [
        (way, other_way)
        for number, way in one.numbers
        for other_number, other_way in other.numbers
        if may_be_same_train(number, other_number)
    ]
