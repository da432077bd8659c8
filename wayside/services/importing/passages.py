"""Joins the rows of one passage into one alarm. One faulty row holds back the whole passage."""

from bisect import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import TypeAdapter, ValidationError

from common.errors import BadInput, quoted
from common.fields import LocalTime
from common.names import find, fold
from common.text import local_time
from rulebook.findings.alarm import Alarm, Passage
from rulebook.intake.parse_alarm import CLOCK_TOLERANCE, parse_alarm
from rulebook.rules.levels import level_named
from rulebook.rules.site import Site
from wayside.services.importing.rows import Line

# Our default: no train takes longer than this to pass.
LONGEST_PASSAGE = timedelta(minutes=10)

_MOMENT: TypeAdapter[datetime] = TypeAdapter(LocalTime)


@dataclass
class Group:
    lines: list[Line] = field(default_factory=list)
    # The file gives no id for the passage, so it has one made of its time and train.
    unnamed: bool = False


class Faulty(Exception):
    def __init__(self, faults: dict[int, str]) -> None:
        # By the row's number.
        self.faults = faults


def grouped(lines: Iterable[Line], detector: str | None) -> list[Group]:
    groups: dict[object, Group] = {}
    made_up: dict[object, list[tuple[datetime, str]]] = {}
    for at, line in enumerate(lines):
        key: object = at
        unnamed = False
        if isinstance(message := line.message, dict):
            message["detector"] = message.get("detector") or detector
            if unnamed := not message.get("passage") and message.get("passage") != 0:
                message["passage"] = _made_up_id(message, made_up)
            if message["passage"] is not None:
                key = fold(str(message["detector"])), " ".join(str(message["passage"]).split())
        groups.setdefault(key, Group(unnamed=unnamed)).lines.append(line)
    return list(groups.values())


def passage_of(group: Group, sites: Mapping[str, Site], now: datetime) -> Passage:
    """Raises Faulty."""
    faults, parts = {}, []
    for line in group.lines:
        try:
            parts.append(_understood(line, sites, now))
        except BadInput as error:
            faults[line.number] = str(error)
    if faults:
        raise Faulty(faults)
    if len(parts) == 1:
        return parts[0]
    try:
        return parse_alarm(_joined(group.lines, [part.alarm for part in parts]), sites)
    except BadInput as error:
        raise Faulty({group.lines[0].number: str(error)}) from None


def _made_up_id(
    message: dict[str, Any], earlier: dict[object, list[tuple[datetime, str]]]
) -> str | None:
    """One train's rows may each have the time of their own axle, and still share an id."""
    try:
        at = _MOMENT.validate_python(message.get("detected_at")).astimezone(UTC)
    except ValidationError:
        return None
    train = message.get("train")
    number = fold(str(train.get("number") or "")) if isinstance(train, dict) else ""
    id = f"import-{at:%Y%m%dT%H%M%SZ}-{number[:40]}".rstrip("-")
    if number:
        passes = earlier.setdefault((fold(str(message["detector"])), number), [])
        place = bisect(passes, (at - LONGEST_PASSAGE, ""))
        if place < len(passes) and passes[place][0] <= at + LONGEST_PASSAGE:
            return passes[place][1]
        passes.insert(place, (at, id))
    return id


def _understood(line: Line, sites: Mapping[str, Site], now: datetime) -> Passage:
    if line.fault:
        raise BadInput(line.fault)
    if isinstance(line.message, dict) and not line.message["detector"]:
        raise BadInput("detector: is missing; add the column, or name it with --detector")
    _refuse_unknown_levels(line.message, sites)
    # Without a time of arrival, a time that is ambiguous is refused rather than replaced.
    passage = parse_alarm(line.message, sites)
    if passage.alarm.detected_at > now + CLOCK_TOLERANCE:
        raise BadInput(f"detected_at: {local_time(passage.alarm.detected_at)} is in the future")
    if passage.ungraded:
        raise BadInput(str(passage.warnings[0]))
    return passage


def _refuse_unknown_levels(message: object, sites: Mapping[str, Site]) -> None:
    """A live alarm takes such a level for the strictest. History must not record a guess."""
    if not isinstance(message, dict) or not isinstance(message.get("findings"), list):
        return
    site = sites.get(find(str(message["detector"]), sites) or "")
    for finding in message["findings"]:
        level = finding.get("level") if isinstance(finding, dict) else None
        if site and level and not level_named(str(level), site):
            raise BadInput(
                f"level: {site.id} gives {', '.join(site.levels)}, not {str(level)[:60]}"
            )


def _joined(lines: list[Line], alarms: list[Alarm]) -> dict[str, Any]:
    earliest = min(alarm.detected_at for alarm in alarms)
    shared: dict[str, Any] = {}
    for line, alarm in zip(lines, alarms, strict=True):
        said = alarm.train.model_dump(exclude_none=True) | {"direction": alarm.direction}
        if alarm.detected_at - earliest > LONGEST_PASSAGE:
            raise _differs(line, "detected_at", local_time(earliest))
        for name, value in said.items():
            if value is not None and fold(str(shared.setdefault(name, value))) != fold(str(value)):
                raise _differs(line, name.replace("number", "train"), shared[name])
    messages = [line.message for line in lines]
    return {
        **messages[0],
        "detected_at": earliest,
        "direction": shared.pop("direction", None),
        "train": shared,
        "findings": list({repr(f): f for f in _all(messages, "findings")}.values()),
        "measurements": _all(messages, "measurements"),
    }


def _all(messages: list[dict[str, Any]], name: str) -> list[Any]:
    return [item for m in messages if isinstance(m.get(name), list) for item in m[name]]


def _differs(line: Line, name: str, other: object) -> Faulty:
    return Faulty({line.number: f"{name}: another row of this passage says {quoted(other)}"})
