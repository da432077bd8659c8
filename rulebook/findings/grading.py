"""From raw measurements to findings, and which findings are news."""

from collections.abc import Iterable, Iterator
from operator import attrgetter

from common.fields import MAX_AXLES
from common.names import same
from common.text import Text, listed, msg
from rulebook.findings.alarm import MAX_FINDINGS, PER_AXLE, PER_VEHICLE, Alarm, Finding, Measurement
from rulebook.findings.quantities import QUANTITIES, values_of
from rulebook.rules.site import Site


def numbered(measurements: list[Measurement]) -> list[Measurement]:
    """Each vehicle with its first axle, counted on from the last `first_axle` given.

    With none given the axles stay unknown: the list may not start at the train's head.
    """
    vehicles, following = [], None
    for vehicle in measurements:
        first = vehicle.first_axle or following
        following = first and first + vehicle.axle_count
        if following and following - 1 > MAX_AXLES:
            first = following = None
        as_sent = first == vehicle.first_axle
        vehicles.append(vehicle if as_sent else vehicle.model_copy(update={"first_axle": first}))
    return vehicles


def grade(
    vehicles: list[Measurement],
    site: Site,
    ambient_c: float | None = None,
    category: str | None = None,
) -> list[Finding]:
    """The vehicles are `numbered`. A finding about a whole vehicle names its first axle."""
    limits = [(limit, float(limit.start)) for limit in site.limits_for(category)]
    return [
        Finding(
            level=limit.level,
            axle=vehicle.first_axle and vehicle.first_axle + value.offset,
            vehicle=vehicle.vehicle,
            traction=vehicle.traction,
            permits=vehicle.permits,
            **value.details or {},
        )
        for vehicle in vehicles
        for limit, start in limits
        for value in values_of(limit.quantity, vehicle, ambient_c, start)
        if limit.contains(value.total, value.count_summed)
    ]


def not_judged(alarm: Alarm, site: Site) -> list[Text]:
    """Why the measurements cannot show that the train is clean. Empty if they can."""
    return [*_without_limits(alarm, site), *incomplete(alarm, site)]


def _without_limits(alarm: Alarm, site: Site) -> Iterator[Text]:
    limits = site.limits_for(alarm.train.category)
    judged = {field for limit in limits for field in QUANTITIES[limit.quantity].fields}
    if rest := [
        field
        for field in (*PER_AXLE, *PER_VEHICLE)
        if field not in judged
        and any(getattr(vehicle, field) not in (None, []) for vehicle in alarm.measurements)
    ]:
        text = msg("Not graded, as the rules of {site} give no limit for it: {fields}.")
        yield text.fill(site=site.id, fields=listed(rest))


def incomplete(alarm: Alarm, site: Site) -> Iterator[Text]:
    """The values that the site's limits need and the transmission lacks."""
    yield from dead_sensors(alarm)
    needed = {limit.quantity for limit in site.limits_for(alarm.train.category)}
    vehicles = [v for v in alarm.measurements if v.bearing_left_c or v.bearing_right_c]
    if "bearing_above_ambient_k" in needed and vehicles and alarm.ambient_c is None:
        yield msg("The message has no ambient temperature, so the bearings are not fully graded.")
    one_sided = any(len(v.bearing_left_c) != len(v.bearing_right_c) for v in vehicles)
    if "bearing_side_difference_k" in needed and one_sided:
        yield msg("Some axles were measured on one side only, so their sides are not compared.")


def dead_sensors(alarm: Alarm) -> Iterator[Text]:
    for field in PER_AXLE:
        lists = filter(None, map(attrgetter(field), alarm.measurements))
        if count := sum(values.count(None) for values in lists):
            text = msg("A sensor gave no value in {field}. Axles not measured: {count}.")
            yield text.fill(field=field, count=count)


def news(known: list[Finding], offered: Iterable[Finding], site: Site) -> list[Finding]:
    """The offered findings that are new, or worse than the known ones."""
    added: list[Finding] = []
    for finding in offered:
        if not any(_covers(old, finding, site) for old in (*known, *added)):
            added.append(finding)
    return added


def within_limit(findings: list[Finding], site: Site) -> list[Finding]:
    """Past the limit it keeps the worst. A finding on the whole train stands for the others.

    There is one such for each kind that a plan tells apart, so the plan is that of them all.
    """
    if len(findings) <= MAX_FINDINGS:
        return findings
    kinds = [
        (_permitted(f, site), -site.levels[f.level].rank, f.level, bool(f.traction))
        for f in findings
    ]
    worst_first = sorted(range(len(findings)), key=kinds.__getitem__)
    room = MAX_FINDINGS - len(set(kinds))
    kept = [findings[at] for at in sorted(worst_first[:room])]
    left_out = {kinds[at]: findings[at] for at in worst_first[room:]}
    stand_ins = [
        Finding(level=f.level, traction=f.traction, permits=f.permits, whole_train=True)
        for f in left_out.values()
    ]
    return [*(finding for finding in stand_ins if finding not in kept), *kept]


def _permitted(finding: Finding, site: Site) -> bool:
    permits = set(finding.permits)
    return any(finding.level in w.levels and permits & set(w.permits) for w in site.waivers)


def _covers(old: Finding, new: Finding, site: Site) -> bool:
    if new.axle not in (None, old.axle) or (new.axle is None and new.vehicle and not old.vehicle):
        return False
    if new.whole_train and not new.axle and not old.whole_train:
        return False
    for before, now in ((old.vehicle, new.vehicle), (old.side, new.side), (old.part, new.part)):
        if before and now and not same(before, now):
            return False
    if (old.traction and not new.traction) or not set(old.permits) <= set(new.permits):
        return False  # The old one may be waived where the new one is not.
    if old.level == new.level:
        return True
    # A hot box's colours are degrees of one fault; a scale's levels are different faults.
    waivable = any(old.level in waiver.levels for waiver in site.waivers)
    high, low = site.levels[old.level], site.levels[new.level]
    demands = ("stop", "must_detach", "inspect_neighbours")
    stricter = high.rank > low.rank and all(getattr(high, d) >= getattr(low, d) for d in demands)
    return site.kind == "hotbox" and stricter and not waivable
