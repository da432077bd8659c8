"""Applies a site's rules to an alarm."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

from common.fields import DIRECTIONS, Direction
from common.names import find, same
from common.text import Text, listed, msg
from rulebook.findings.alarm import Alarm, Finding, Train
from rulebook.findings.grading import not_judged
from rulebook.plans.plan import Instruction, Plan, Route
from rulebook.rules.site import Level, Rung, Site, TechnologicalPoint, Waiver

# Each waiver that applies, with the findings that it waives.
_Granted = list[tuple[Waiver, list[Finding]]]
_Effect = Literal["waived", "stop", "tell_only"]


def make_plan(
    alarm: Alarm, site: Site, settled: Direction | None = None, unsettled: bool = False
) -> Plan:
    """`settled` is a direction that a person has confirmed. `unsettled` puts it in doubt."""
    direction, warnings = (settled, []) if settled else _direction(alarm, site)
    direction = None if unsettled else direction
    possible = [direction] if direction else list(DIRECTIONS)
    granted = _granted_waivers(alarm, site, possible)
    findings = _by_effect(alarm, site, granted)
    stopping = findings["stop"]
    levels = site.by_rank(finding.level for finding in stopping)

    def demanding(demand: Callable[[Level], bool]) -> list[str]:
        return [code for code in levels if demand(site.levels[code])]

    way_on = alarm.train.via, alarm.train.destination
    return Plan(
        levels=sorted({finding.level for finding in alarm.findings}),
        stop=bool(stopping),
        inspection=bool(demanding(lambda level: level.inspection)),
        report_overload=any(waiver.report_overload for waiver, _ in granted),
        directions={way: _route(site, way, *way_on, *levels) for way in possible if stopping},
        direction=direction,
        stopping_levels=levels,
        stopping_findings=stopping,
        crew_inspects=bool(demanding(lambda level: level.crew_inspects)),
        waivers=[_explain(waiver, waived) for waiver, waived in granted],
        warnings=warnings + _route_warnings(alarm.train, site),
        graded=bool(alarm.findings) or not not_judged(alarm, site),
        tell_only_levels=site.by_rank(finding.level for finding in findings["tell_only"]),
        detach_levels=demanding(lambda level: level.must_detach),
        neighbour_levels=demanding(lambda level: level.inspect_neighbours),
    )


def _granted_waivers(alarm: Alarm, site: Site, directions: list[Direction]) -> _Granted:
    """A waiver counts only if it holds in every direction that the train may have."""
    return [
        (waiver, waived)
        for waiver in site.waivers
        if set(directions) <= set(waiver.directions)
        if (waived := _waived_by(waiver, alarm, site))
    ]


def _by_effect(alarm: Alarm, site: Site, granted: _Granted) -> dict[_Effect, list[Finding]]:
    findings: dict[_Effect, list[Finding]] = {"waived": [], "stop": [], "tell_only": []}
    for finding in alarm.findings:
        if any(finding in waived for _, waived in granted):
            findings["waived"].append(finding)
        else:
            findings["stop" if site.levels[finding.level].stop else "tell_only"].append(finding)
    return findings


def direction_of_number(number: str | None, site: Site) -> Direction | None:
    suffix = ".*" if site.general.suffixed_number_gives_direction.value else ""
    digits = re.fullmatch(f"([0-9]+){suffix}", number or "")
    return digits and ("odd" if int(digits[1][-1]) % 2 else "even")


def _direction(alarm: Alarm, site: Site) -> tuple[Direction | None, list[Text]]:
    by_number = direction_of_number(alarm.train.number, site)
    doubted = site.general.contradiction_unsettles_direction.value
    if alarm.direction_unreadable and doubted:
        # What the detector meant may contradict the number.
        by_number = None
    if alarm.direction and by_number and alarm.direction != by_number:
        warning = msg("The detector's direction contradicts the train number.")
        return None if doubted else alarm.direction, [warning]
    direction = alarm.direction or by_number
    return direction, [] if direction else [msg("The train's direction is not known.")]


def _waived_by(waiver: Waiver, alarm: Alarm, site: Site) -> list[Finding]:
    findings = [finding for finding in alarm.findings if finding.level in waiver.levels]
    if waiver.when == "permit":
        return [finding for finding in findings if set(finding.permits) & set(waiver.permits)]
    if waiver.when == "traction_only":
        return findings if all(finding.traction for finding in findings) else []
    freight = alarm.train.freight
    if freight is None:
        freight = site.general.unknown_train_is_freight.value
    return [] if freight else findings


def _explain(waiver: Waiver, waived: list[Finding]) -> Instruction:
    reason = {
        "not_freight": msg("{levels} does not stop it: it is not a freight train."),
        "traction_only": msg("{levels} does not stop it: found on traction units only."),
        "permit": msg("{levels} does not stop it where the wagon has a permit ({permits})."),
    }[waiver.when]
    permits = {code for finding in waived for code in finding.permits if code in waiver.permits}
    text = reason.fill(
        levels=listed(sorted({finding.level for finding in waived})),
        permits=listed(sorted(permits)),
    )
    return Instruction.of(waiver, text)


@lru_cache(maxsize=1024)
def _route(
    site: Site,
    direction: Direction,
    via: str | None,
    destination: str | None,
    *strictest_first: str,
) -> Route:
    levels, train = list(strictest_first), Train(via=via, destination=destination)
    ladder = site.ladder(levels[0], direction)
    rungs = [_narrowed(rung, train.via) for rung in ladder.rungs]
    notices = [n for level in levels for n in site.crew if n.applies([level], direction)]
    hold = site.line_permission_hold
    rule = site.point_rule(levels, direction)
    return Route(
        reporting_point=site.reporting_points(direction)[0],
        ladder=rungs,
        clause=ladder.clause,
        reading=ladder.reading,
        entry=[Instruction.of(e, e.text) for e in site.entry if e.applies(levels, direction)],
        crew_told_by=list(dict.fromkeys(name for notice in notices for name in notice.told_by)),
        crew_clause=notices[0].clause,
        hold_line_permission=bool(hold and hold.applies(levels, direction)),
        technological_point=rule and technological_point(rule, rungs[0].places[0], train),
    )


def _narrowed(rung: Rung, via: str | None) -> Rung:
    place = find(via, rung.places)
    return rung.model_copy(update={"places": [place]}) if place else rung


def _route_warnings(train: Train, site: Site) -> list[Text]:
    if train.via and not find(train.via, site.stations):
        return [msg("The route via {via} is not known here, and narrows nothing.", via=train.via)]
    return []


def technological_point(rule: TechnologicalPoint, stopped_at: str, train: Train) -> str | None:
    for choice in rule.choices:
        stop_fits = not choice.stopped_at or find(stopped_at, choice.stopped_at)
        if stop_fits and (not choice.destination or same(train.destination, choice.destination)):
            return choice.place
    return None
