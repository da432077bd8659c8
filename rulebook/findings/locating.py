"""Checks a finding's axle and wagon against the vehicles that the same transmission lists."""

from itertools import pairwise

from common.names import same
from common.text import Text, msg
from rulebook.findings.alarm import Alarm, Finding, Measurement, Neighbour
from rulebook.rules.site import Site


def axles_of(vehicle: Measurement) -> range:
    """Its axles' numbers in the train; none if they are not known."""
    first = vehicle.first_axle
    return range(first, first + vehicle.axle_count) if first else range(0)


def locate(finding: Finding, vehicles: list[Measurement]) -> tuple[list[Finding], Text | None]:
    """The finding with its wagon. In doubt, one for each place it may mean, and a warning.

    The vehicles have their first axles wherever those can be counted.
    """
    if not finding.axle:
        return [finding], None
    over = [vehicle for vehicle in vehicles if finding.axle in axles_of(vehicle)]
    named = [vehicle for vehicle in vehicles if same(vehicle.vehicle, finding.vehicle)]
    if any(vehicle in over for vehicle in named):
        return [finding], None
    numbers = {vehicle.vehicle for vehicle in over if vehicle.vehicle}
    if finding.vehicle and (numbers or any(map(axles_of, named))):
        text = msg("Axle {axle} is not under vehicle {vehicle} in the message. Inspect both.")
        by_axle = [f for each in _by_axle(finding, over) for f in locate(each, vehicles)[0]]
        found = by_axle + _by_wagon(finding, named)
        return found, text.fill(axle=finding.axle, vehicle=finding.vehicle)
    if len(numbers) == 1:
        return [finding.model_copy(update={"vehicle": numbers.pop()})], None
    if (last := last_axle(vehicles)) and finding.axle > last:
        text = msg(
            "The message lists {last} axles, but names axle {axle}. Inspect the whole train."
        )
        anywhere = finding.model_copy(update={"whole_train": True, "traction": None, "permits": []})
        return [anywhere], text.fill(last=last, axle=finding.axle)
    return [finding], None


# A permit belongs to the wagon that was named, and waives nothing on another.
_UNKNOWN_VEHICLE: dict[str, object] = {"vehicle": None, "traction": None, "permits": []}


def _by_axle(finding: Finding, over: list[Measurement]) -> list[Finding]:
    known = [vehicle.model_dump(include=set(_UNKNOWN_VEHICLE)) for vehicle in over]
    return [finding.model_copy(update=facts) for facts in known or [_UNKNOWN_VEHICLE]]


def _by_wagon(finding: Finding, named: list[Measurement]) -> list[Finding]:
    axles: list[int | None] = [axle for vehicle in named for axle in axles_of(vehicle)]
    return [
        finding.model_copy(update={"axle": axle, "whole_train": False}) for axle in axles or [None]
    ]


def with_neighbours(
    findings: list[Finding], vehicles: list[Measurement], site: Site
) -> list[Finding]:
    """Every finding gets them: a second alarm may raise it to a level that has them inspected."""
    wanted = site.takes_in_neighbours
    return [
        f.model_copy(update={"neighbours": neighbours_of(f, vehicles) if wanted else None})
        for f in findings
    ]


def with_composed_neighbours(alarm: Alarm, wagons: list[Neighbour], axles: int | None) -> Alarm:
    """From a composition's numbered wagons, where the transmission did not show them."""
    over = {axle: wagon for wagon in wagons for axle in wagon.axles}

    def beside(finding: Finding) -> list[Neighbour] | None:
        own = next((w.axles for w in wagons if same(w.vehicle, finding.vehicle)), None)
        if not own or finding.axle not in (None, *own):
            return None
        next_axles = [a for a in (own[0] - 1, own[-1] + 1) if a not in (0, (axles or -1) + 1)]
        return [over[a] for a in next_axles] if over.keys() >= set(next_axles) else None

    findings = [
        f.model_copy(update={"neighbours": beside(f)}) if f.neighbours is None else f
        for f in alarm.findings
    ]
    return alarm.model_copy(update={"findings": findings})


def neighbours_of(finding: Finding, vehicles: list[Measurement]) -> list[Neighbour] | None:
    """The vehicles on either side. None unless the list shows each, or the train's end."""
    places = [
        place
        for place, vehicle in enumerate(vehicles)
        if finding.axle in axles_of(vehicle) or same(finding.vehicle, vehicle.vehicle)
    ]
    if len(places) != 1:
        return None
    own, found = axles_of(vehicles[places[0]]), []
    for place, end in ((places[0] - 1, 1), (places[0] + 1, last_axle(vehicles))):
        if 0 <= place < len(vehicles) and _is_next_to(vehicles[place], own):
            beside = vehicles[place]
            found.append(Neighbour(vehicle=beside.vehicle, axles=list(axles_of(beside))))
        elif end not in own:
            return None
    return found


def _is_next_to(vehicle: Measurement, own: range) -> bool:
    """Where no axles are numbered, the order of the list is all that there is to go by."""
    if theirs := axles_of(vehicle):
        return bool(own) and (theirs.stop == own.start or theirs.start == own.stop)
    return not own and bool(vehicle.vehicle)


def last_axle(vehicles: list[Measurement]) -> int | None:
    """Only a list of several vehicles that starts at the head and has no gap is a whole train."""
    spans = [axles_of(vehicle) for vehicle in vehicles]
    if len(spans) < 2 or not all(spans) or spans[0].start != 1:
        return None
    return spans[-1][-1] if all(a.stop == b.start for a, b in pairwise(spans)) else None
