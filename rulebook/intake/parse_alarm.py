"""Reading a detector's transmission. A fault in it never blocks a stop, and never waives one.

A faulty optional field is dropped with a warning. A faulty level or measurement could hide an
alarm, so the transmission is refused, unless the rest of it stops the train anyway. A level that is
not understood counts as the site's strictest: in a live transmission, or beside any other finding.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Literal

from stdnum import luhn

from common.errors import BadInput
from common.names import find, fold, is_train_number, is_vehicle_number
from common.text import Text, joined, listed, moment, msg
from rulebook.findings.alarm import MAX_FINDINGS, MAX_VEHICLES, Alarm, Finding, Measurement, Passage
from rulebook.findings.grading import dead_sensors, grade, news, not_judged, numbered, within_limit
from rulebook.findings.locating import locate, with_neighbours
from rulebook.findings.wagon_numbers import NO_WAGON, listed_twice, without_numbers
from rulebook.intake.lenient_parsing import UNREADABLE_LEVEL, Losses, parse_leniently
from rulebook.plans.planning import make_plan
from rulebook.rules.levels import level_named, means_no_alarm
from rulebook.rules.site import Site

CLOCK_TOLERANCE = timedelta(minutes=5)
MAX_WARNINGS = 20
WRONG_CLOCK = msg("The detector's clock is wrong or the message is late: it says {detected}.")

_TOO_MANY = msg("findings: more than {most} after grading", most=MAX_FINDINGS)
_NO_DIRECTION = ("", "none", "unknown", "ismeretlen")
_UNREAD = msg("Part of the message could not be read: {fault}")

_Result = Literal["findings", "no_limits", "no_finding", "passed_by_detector"]
# For each result of reading a passage, the warnings that say what in it could not be judged.
_GAPS: dict[_Result, Callable[[Alarm, Site], list[Text]]] = {
    "findings": lambda alarm, site: list(dead_sensors(alarm)),
    "no_limits": lambda alarm, site: [_no_limits(site)],
    "no_finding": not_judged,
    "passed_by_detector": not_judged,
}


def parse_alarm(
    body: object,
    sites: Mapping[str, Site],
    now: datetime | None = None,
    *,
    live: bool = True,
    has_case: bool = False,
) -> Passage:
    """`now` stands in for a time that cannot be read, and a `live` sender's clock is judged by it.

    `has_case` says that an earlier transmission about this passage had a finding.
    """
    if not isinstance(body, dict):
        raise BadInput(msg("an alarm must be a JSON object"))
    alarm, losses = parse_leniently(body, now, live)
    if body.get("findings") is None and body.get("measurements") is None:
        raise BadInput(msg("an alarm needs findings or measurements"))
    site = sites[_known_detector(alarm.detector, sites)]
    notes: list[Text] = []
    alarm = _without_false_wagons(_without_placeholder(alarm, notes), notes)
    findings, levels = _all_findings(alarm, site, losses, notes, has_case, bool(now and live))
    unreadable = not alarm.direction and fold(str(body.get("direction"))) not in _NO_DIRECTION
    alarm = alarm.model_copy(
        update={
            "detector": site.id,
            "findings": findings,
            "measurements": alarm.measurements[:MAX_VEHICLES],
            "direction_unreadable": unreadable,
        }
    )
    if losses.doubts and not make_plan(alarm, site).stop:
        raise BadInput(joined(losses.doubts[:MAX_WARNINGS]))
    own_levels = None if body.get("findings") is None else levels
    result = _classify(alarm, site, has_own_list=own_levels is not None)
    gaps = _GAPS[result](alarm, site)
    warnings = [
        *notes,
        *(_UNREAD.fill(fault=fault) for fault in losses.doubts),
        *gaps,
        *_oddities(alarm, now if live else None),
        *losses.warnings,
    ]
    return Passage(
        alarm=alarm,
        warnings=warnings[:MAX_WARNINGS],
        ungraded=result == "no_limits",
        unjudged=gaps if result in ("no_limits", "no_finding") else [],
        own_levels=own_levels,
    )


def _all_findings(
    alarm: Alarm, site: Site, losses: Losses, notes: list[Text], has_case: bool, live: bool
) -> tuple[list[Finding], list[str]]:
    """The detector's own findings and those of our grading; and the levels that it named."""
    doubts = losses.doubts
    vehicles = _placed(alarm.measurements, losses.axle_count_broken)
    # Every vehicle is graded before the list is cut.
    graded = _within_limit(_graded(vehicles, alarm, site), site, doubts)
    if cut_short := len(vehicles) > MAX_VEHICLES:
        doubts.append(msg("measurements: more than {most} were sent", most=MAX_VEHICLES))
        vehicles = vehicles[:MAX_VEHICLES]
    own, unknown = _by_level(alarm.findings, site, doubts)
    if not (own or graded or has_case):
        unknown = [finding for finding in unknown if live and _is_an_alarm(finding)]
    sent = _within_limit(own + _as_strictest(unknown, site, notes), site, doubts)
    sent = _within_limit(_located(sent, vehicles, notes), site, doubts)
    findings = sent + news(sent, graded, site)
    if findings and cut_short:
        worst = site.by_rank(finding.level for finding in findings)[0]
        findings.insert(0, Finding(level=worst, whole_train=True))
    findings = with_neighbours(_within_limit(findings, site, doubts), vehicles, site)
    return findings, sorted({finding.level for finding in own})


def _classify(alarm: Alarm, site: Site, has_own_list: bool) -> _Result:
    if alarm.findings:
        return "findings"
    if not site.limits and any(map(_weighed, alarm.measurements)):
        return "no_limits"
    # An empty list of findings is the detector's word that all is well, if its sensors work.
    return "passed_by_detector" if has_own_list and not list(dead_sensors(alarm)) else "no_finding"


def _without_placeholder(alarm: Alarm, notes: list[Text]) -> Alarm:
    number = alarm.train.number
    if not number or is_train_number(number):
        return alarm
    notes.append(msg("The detector sent {number}, which is no train number.", number=number))
    return alarm.model_copy(update={"train": alarm.train.model_copy(update={"number": None})})


def _without_false_wagons(alarm: Alarm, notes: list[Text]) -> Alarm:
    """A placeholder, or a number that the transmission lists at two places."""
    named = [finding.vehicle for finding in alarm.findings if finding.vehicle]
    numbers = [*named, *(vehicle.vehicle for vehicle in alarm.measurements if vehicle.vehicle)]
    false = {fold(number) for number in numbers if not is_vehicle_number(number)}
    false |= listed_twice(vehicle.vehicle for vehicle in alarm.measurements)
    spelt = {fold(number): number for number in numbers if fold(number) in false}
    notes += [NO_WAGON.fill(number=number) for number in list(spelt.values())[:3]]
    return without_numbers(alarm, false)


def _weighed(vehicle: Measurement) -> bool:
    return bool(vehicle.axle_loads_t or vehicle.wheel_asymmetry_pct or vehicle.wheel_index)


def _placed(vehicles: list[Measurement], axle_count_broken: bool) -> list[Measurement]:
    """Each with its first axle. Where a vehicle was lost, counting on would name wrong axles."""
    parts = [[vehicle] for vehicle in vehicles] if axle_count_broken else [vehicles]
    return [vehicle for part in parts for vehicle in numbered(part)]


def _graded(vehicles: list[Measurement], alarm: Alarm, site: Site) -> list[Finding]:
    findings = grade(vehicles, site, alarm.ambient_c, alarm.train.category)
    return list({finding.model_dump_json(): finding for finding in findings}.values())


def _located(
    findings: list[Finding], vehicles: list[Measurement], notes: list[Text]
) -> list[Finding]:
    located: list[Finding] = []
    for finding in findings:
        candidates, warning = locate(finding, vehicles)
        located += candidates
        notes += [warning] if warning and warning not in notes else []
    return located


def _within_limit(findings: list[Finding], site: Site, doubts: list[Text]) -> list[Finding]:
    if len(findings) > MAX_FINDINGS and _TOO_MANY not in doubts:
        doubts.append(_TOO_MANY)
    return within_limit(findings, site)


def _known_detector(name: str, sites: Mapping[str, Site]) -> str:
    if known := find(name, sites):
        return known
    text = msg("detector: {name} is unknown; the detectors are {known}")
    raise BadInput(text.fill(name=name, known=listed(sorted(sites))))


def _by_level(
    findings: list[Finding], site: Site, doubts: list[Text]
) -> tuple[list[Finding], list[Finding]]:
    """Those whose level is understood, spelt as the site spells it; and the others."""
    known, unknown = [], []
    for finding in findings:
        if level := level_named(finding.level, site):
            known.append(finding.model_copy(update={"level": level}))
            continue
        unknown.append(finding)
        if finding.level != UNREADABLE_LEVEL:
            text = msg("level: {site} gives {known}, not {level}", level=finding.level)
            doubts.append(text.fill(site=site.id, known=listed(site.levels)))
    return known, unknown


def _is_an_alarm(finding: Finding) -> bool:
    """Of a finding whose level is not understood. A sender may list its sound axles too."""
    if finding.level == UNREADABLE_LEVEL:
        return finding != Finding(level=UNREADABLE_LEVEL)
    return not means_no_alarm(finding.level)


def _as_strictest(unknown: list[Finding], site: Site, notes: list[Text]) -> list[Finding]:
    level = site.strictest_level
    if unknown:
        text = msg("A level that was not understood counts as the strictest: {level}.")
        notes.append(text.fill(level=site.levels[level].name))
    return [f.model_copy(update={"level": level, "traction": None, "permits": []}) for f in unknown]


def _no_limits(site: Site) -> Text:
    return msg(
        "The rules of {site} give no limits, so the measurements were not graded. "
        "It needs the detector's own levels.",
        site=site.id,
    )


def _oddities(alarm: Alarm, now: datetime | None) -> Iterator[Text]:
    if now and abs(now - alarm.detected_at) > CLOCK_TOLERANCE:
        yield WRONG_CLOCK.fill(detected=moment(alarm.detected_at))
    for number in dict.fromkeys(finding.vehicle for finding in alarm.findings if finding.vehicle):
        if not is_wagon_number(number):
            yield msg(
                "Vehicle number {number} is not 12 digits with a right check digit.", number=number
            )


def is_wagon_number(number: str) -> bool:
    digits = fold(number)
    return len(digits) == 12 and digits.isdecimal() and bool(luhn.is_valid(digits))
