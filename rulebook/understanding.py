"""Reading a detector's message. A fault in it never blocks a stop, and never waives one.

A faulty optional field is dropped with a warning. A faulty level or measurement could hide an
alarm, so the message is refused, unless the rest of it stops the train anyway.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from datetime import datetime, timedelta
from typing import Any

from pydantic import ValidationError
from stdnum import luhn

from rulebook.alarm import MAX_FINDINGS, Alarm, Finding, Passage
from rulebook.fields import printable
from rulebook.files import BadInput, complaints, field_path
from rulebook.grading import grade, news
from rulebook.names import find, fold
from rulebook.planning import make_plan
from rulebook.site import Site
from rulebook.text import Text, moment, msg

CLOCK_TOLERANCE = timedelta(minutes=5)
MAX_WARNINGS = 20

Location = tuple[int | str, ...]

_REQUIRED = {"detector", "passage", "detected_at"}
_HARMLESS_IN_MEASUREMENT = {"first_axle", "vehicle", "traction", "permits"}


def understand(message: object, sites: Mapping[str, Site], now: datetime | None = None) -> Passage:
    if not isinstance(message, dict):
        raise BadInput("an alarm must be a JSON object")
    alarm, warnings, doubts = _salvage(message)
    if message.get("findings") is None and message.get("measurements") is None:
        raise BadInput("an alarm needs findings or measurements")
    site = sites[_known_detector(alarm.detector, sites)]
    findings = list(_known_levels(alarm.findings, site, doubts))
    findings += news(findings, grade(alarm.measurements, site), site)
    # Past the limit the strictest are kept, so the plan is the same.
    if len(findings) > MAX_FINDINGS:
        findings = sorted(findings, key=lambda f: -site.levels[f.level].rank)[:MAX_FINDINGS]
        doubts.append(f"findings: more than {MAX_FINDINGS} after grading")
    alarm = alarm.model_copy(update={"detector": site.id, "findings": findings})
    if doubts and not make_plan(alarm, site).stop:
        raise BadInput("; ".join(doubts[:MAX_WARNINGS]))
    ungraded = not (site.limits or findings) and any(v.axle_loads_t for v in alarm.measurements)
    warnings = [
        *(msg("Part of the message could not be read: {fault}", fault=fault) for fault in doubts),
        *_oddities(alarm, site, now, ungraded),
        *warnings,
    ]
    return Passage(alarm=alarm, warnings=warnings[:MAX_WARNINGS], ungraded=ungraded)


def _known_detector(name: str, sites: Mapping[str, Site]) -> str:
    if known := find(name, sites):
        return known
    raise BadInput(f"detector: {name} is unknown; the detectors are {', '.join(sorted(sites))}")


def _known_levels(findings: list[Finding], site: Site, doubts: list[str]) -> Iterator[Finding]:
    hungarian = {fold(level.name.hu or code): code for code, level in site.levels.items()}
    for finding in findings:
        if level := find(finding.level, site.levels) or hungarian.get(fold(finding.level)):
            yield finding.model_copy(update={"level": level})
        else:
            doubts.append(f"level: {site.id} gives {', '.join(site.levels)}, not {finding.level}")


def _salvage(message: dict[str, Any]) -> tuple[Alarm, list[Text], list[str]]:
    """Validates, dropping what is faulty until the rest passes."""
    warnings: list[Text] = []
    doubts: list[str] = []
    while True:
        try:
            return Alarm.model_validate(message), warnings, doubts
        except ValidationError as error:
            faults = list(zip(error.errors(), complaints(error), strict=True))
        if fatal := [text for fault, text in faults if _is_fatal(fault["loc"], fault["type"])]:
            raise BadInput(printable("; ".join(fatal)))
        message = deepcopy(message)
        dropped: set[Location] = set()
        for fault, complaint in faults:
            location, deciding = _to_drop(fault["loc"], fault["type"])
            dropped.add(location)
            if fault["input"] is None and not deciding:
                continue
            if deciding and not (fault["input"] is None and len(location) != 2):
                doubts.append(printable(complaint[:200]))
            elif not deciding:
                warnings.append(msg("Ignored: {fault}", fault=printable(complaint[:200])))
        # From the back, so that dropping a list item does not shift the next one.
        for location in sorted(dropped, key=lambda steps: [(str(type(s)), s) for s in steps])[::-1]:
            _drop(message, location)


def _is_fatal(location: Location, fault: str) -> bool:
    return not location or location[0] in _REQUIRED or (len(location) == 1 and fault == "too_long")


def _to_drop(location: Location, fault: str) -> tuple[Location, bool]:
    """What to drop for a fault here, and whether it could have decided the level."""
    if location[0] not in ("findings", "measurements"):
        return location[:2], False
    if len(location) <= 2 or location[::2] == ("findings", "level"):
        return location[:2], True
    if location[0] == "findings" or location[2] in _HARMLESS_IN_MEASUREMENT:
        return location[:3], False
    return location[:3], fault != "extra_forbidden"


def _drop(message: Any, location: Location) -> None:
    try:
        for step in location[:-1]:
            message = message[step]
        del message[location[-1]]
    except (LookupError, TypeError):
        raise BadInput(printable(f"{field_path(location)}: cannot be read")) from None


def _oddities(alarm: Alarm, site: Site, now: datetime | None, ungraded: bool) -> Iterator[Text]:
    if ungraded:
        yield msg(
            "The rules of {site} give no limits, so the measurements were not graded. "
            "It needs the detector's own levels.",
            site=site.id,
        )
    if now and abs(now - alarm.detected_at) > CLOCK_TOLERANCE:
        yield msg(
            "The detector's clock is wrong or the message is late: it says {detected}.",
            detected=moment(alarm.detected_at),
        )
    for number in dict.fromkeys(finding.vehicle for finding in alarm.findings if finding.vehicle):
        if not is_wagon_number(number):
            yield msg(
                "Vehicle number {number} is not 12 digits with a right check digit.", number=number
            )


def is_wagon_number(number: str) -> bool:
    digits = fold(number)
    return len(digits) == 12 and digits.isdigit() and bool(luhn.is_valid(digits))
