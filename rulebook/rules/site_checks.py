"""Faults of a site file that its shape alone does not show."""

from collections.abc import Iterator
from difflib import get_close_matches

from common.fields import DIRECTIONS
from common.names import find
from rulebook.rules.site import ACTOR_ROLES, Level, Limit, Scoped, Site, rules_in

ORDER_PLACEHOLDERS = {"origin", "destination", "speed"}


def faults_of(site: Site) -> Iterator[str]:
    yield from _unknown_levels(site)
    yield from _unknown_stations(site)
    yield from _gaps(site)
    yield from _contradictions(site)
    yield from _contradictory_levels(site)


def _unknown(path: str, name: str, known: list[str], where: str) -> Iterator[str]:
    if name not in known:
        close = get_close_matches(name, known, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        yield f"{path}: {name} is not in {where}{hint}"


def _unknown_levels(site: Site) -> Iterator[str]:
    for path, rule in rules_in(site):
        if isinstance(rule, Scoped | Limit):
            for level in rule.levels if isinstance(rule, Scoped) else [rule.level]:
                yield from _unknown(path, level, list(site.levels), "[levels]")
        if isinstance(rule, Level) and rule.on_repeat:
            yield from _unknown(f"{path}.on_repeat", rule.on_repeat, list(site.levels), "[levels]")


def _unknown_stations(site: Site) -> Iterator[str]:
    named = [("reporting_point", site.reporting_points())]
    for number, ladder in enumerate(site.ladders, start=1):
        for rung in ladder.rungs:
            names = [*rung.places, *rung.worked_by, *rung.worked_by.values(), *rung.ordered_by]
            named.append((f"ladders[{number}]", names))
    for number, notice in enumerate(site.crew, start=1):
        named.append((f"crew[{number}]", [n for n in notice.told_by if n not in ACTOR_ROLES]))
    for number, rule in enumerate(site.technological_points, start=1):
        names = [name for choice in rule.choices for name in (choice.place, *choice.stopped_at)]
        named.append((f"technological_points[{number}]", names + rule.designate_from))
    for path, names in named:
        for name in dict.fromkeys(names):
            yield from _unknown(path, name, site.stations, "the list of stations")


def _gaps(site: Site) -> Iterator[str]:
    for level in (code for code, level in site.levels.items() if level.stop):
        for direction in DIRECTIONS:
            trains = f"level {level} on {direction} trains"
            ladders = sum(ladder.applies([level], direction) for ladder in site.ladders)
            if ladders != 1:
                yield f"ladders: {trains} needs exactly one ladder, and has {ladders}"
            if not any(notice.applies([level], direction) for notice in site.crew):
                yield f"crew: nobody is named to tell the crew for {trains}"
    if site.technological_points and not site.written_order:
        yield "written_order: a site with technological points needs this section"
    signals = {rung.at for ladder in site.ladders for rung in ladder.rungs}
    if "block_signals" in signals and not site.other_crews:
        yield "other_crews: a site that stops trains by block signals needs this section"


def _contradictory_levels(site: Site) -> Iterator[str]:
    for code, level in site.levels.items():
        for needs_a_stop in ("inspection", "crew_inspects", "must_detach", "inspect_neighbours"):
            if getattr(level, needs_a_stop) and not level.stop:
                yield f"levels.{code}: {needs_a_stop} needs a stop, but stop is false"
        for needs_an_inspection in ("must_detach", "inspect_neighbours"):
            if getattr(level, needs_an_inspection) and level.stop and not level.inspection:
                yield f"levels.{code}: {needs_an_inspection} needs inspection = true"
        second = site.levels.get(level.on_repeat or "")
        if second and (second.rank <= level.rank or (level.stop and not second.stop)):
            yield f"levels.{code}.on_repeat: {level.on_repeat} is not a stricter level"


def _contradictions(site: Site) -> Iterator[str]:
    if len({level.rank for level in site.levels.values()}) < len(site.levels):
        yield "levels: two levels share a rank, so neither is the stricter"
    for path, names in (("levels", list(site.levels)), ("stations", site.stations)):
        for name in names:
            if (first := find(name, names)) != name:
                yield f"{path}: {first} and {name} differ only in case, accents or punctuation"
    for number, limit in enumerate(site.limits, start=1):
        if limit.end is not None and limit.end <= limit.start:
            upper = "below" if limit.up_to is None else "up_to"
            lower = "at_least" if limit.above is None else "above"
            yield f"limits[{number}]: {upper} must be greater than {lower}"
        for category in limit.categories + limit.except_categories if site.categories else []:
            yield from _unknown(f"limits[{number}]", category, site.categories, "categories")
    for number, waiver in enumerate(site.waivers, start=1):
        if (waiver.when == "permit") != bool(waiver.permits):
            yield f'waivers[{number}]: permits go with when = "permit", and only with it'
    if site.written_order:
        used = set().union(*(point.placeholders() for point in site.written_order.points))
        if used != ORDER_PLACEHOLDERS:
            yield "written_order.points: use {origin}, {destination} and {speed}, and no others"
