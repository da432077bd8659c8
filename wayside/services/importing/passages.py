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
from wayside.services.importing.rows import ExportRow

# Our default: no train takes longer than this to pass.
LONGEST_PASSAGE = timedelta(minutes=10)

_MOMENT: TypeAdapter[datetime] = TypeAdapter(LocalTime)


@dataclass
class PassageRows:
    lines: list[ExportRow] = field(default_factory=list)
    # The file gives no id for the passage, so it has one made of its time and train.
    unnamed: bool = False


class Faulty(Exception):
    def __init__(self, faults: dict[int, str]) -> None:
        # By the row's number.
        self.faults = faults


def grouped(lines: Iterable[ExportRow], detector: str | None) -> list[PassageRows]:
    groups: dict[object, PassageRows] = {}
    made_up: dict[object, list[tuple[datetime, str]]] = {}
    for at, line in enumerate(lines):
        key: object = at
        unnamed = False
        if isinstance(sent := line.sent, dict):
            sent["detector"] = sent.get("detector") or detector
            if unnamed := not sent.get("passage") and sent.get("passage") != 0:
                sent["passage"] = _made_up_id(sent, made_up)
            if sent["passage"] is not None:
                key = fold(str(sent["detector"])), " ".join(str(sent["passage"]).split())
        groups.setdefault(key, PassageRows(unnamed=unnamed)).lines.append(line)
    return list(groups.values())


def passage_of(group: PassageRows, sites: Mapping[str, Site], now: datetime) -> Passage:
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
    sent: dict[str, Any], earlier: dict[object, list[tuple[datetime, str]]]
) -> str | None:
    """One train's rows may each have the time of their own axle, and still share an id."""
    try:
        at = _MOMENT.validate_python(sent.get("detected_at")).astimezone(UTC)
    except ValidationError:
        return None
    train = sent.get("train")
    number = fold(str(train.get("number") or "")) if isinstance(train, dict) else ""
    id = f"import-{at:%Y%m%dT%H%M%SZ}-{number[:40]}".rstrip("-")
    if number:
        passes = earlier.setdefault((fold(str(sent["detector"])), number), [])
        place = bisect(passes, (at - LONGEST_PASSAGE, ""))
        if place < len(passes) and passes[place][0] <= at + LONGEST_PASSAGE:
            return passes[place][1]
        passes.insert(place, (at, id))
    return id


def _understood(line: ExportRow, sites: Mapping[str, Site], now: datetime) -> Passage:
    if line.fault:
        raise BadInput(line.fault)
    if isinstance(line.sent, dict) and not line.sent["detector"]:
        raise BadInput("detector: is missing; add the column, or name it with --detector")
    _refuse_unknown_levels(line.sent, sites)
    # Without a time of arrival, a time that is ambiguous is refused rather than replaced.
    passage = parse_alarm(line.sent, sites)
    if passage.alarm.detected_at > now + CLOCK_TOLERANCE:
        raise BadInput(f"detected_at: {local_time(passage.alarm.detected_at)} is in the future")
    if passage.ungraded:
        raise BadInput(str(passage.warnings[0]))
    return passage


def _refuse_unknown_levels(sent: object, sites: Mapping[str, Site]) -> None:
    """A live alarm takes such a level for the strictest. History must not record a guess."""
    if not isinstance(sent, dict) or not isinstance(sent.get("findings"), list):
        return
    site = sites.get(find(str(sent["detector"]), sites) or "")
    for finding in sent["findings"]:
        level = finding.get("level") if isinstance(finding, dict) else None
        if site and level and not level_named(str(level), site):
            raise BadInput(
                f"level: {site.id} gives {', '.join(site.levels)}, not {str(level)[:60]}"
            )


def _joined(lines: list[ExportRow], alarms: list[Alarm]) -> dict[str, Any]:
    earliest = min(alarm.detected_at for alarm in alarms)
    shared: dict[str, Any] = {}
    for line, alarm in zip(lines, alarms, strict=True):
        said = alarm.train.model_dump(exclude_none=True) | {"direction": alarm.direction}
        if alarm.detected_at - earliest > LONGEST_PASSAGE:
            raise _differs(line, "detected_at", local_time(earliest))
        for name, value in said.items():
            if value is not None and fold(str(shared.setdefault(name, value))) != fold(str(value)):
                raise _differs(line, name.replace("number", "train"), shared[name])
    rows = [line.sent for line in lines]
    return {
        **rows[0],
        "detected_at": earliest,
        "direction": shared.pop("direction", None),
        "train": shared,
        "findings": list({repr(f): f for f in _all(rows, "findings")}.values()),
        "measurements": _all(rows, "measurements"),
    }


def _all(rows: list[dict[str, Any]], name: str) -> list[Any]:
    return [item for m in rows if isinstance(m.get(name), list) for item in m[name]]


def _differs(line: ExportRow, name: str, other: object) -> Faulty:
    return Faulty({line.number: f"{name}: another row of this passage says {quoted(other)}"})
