"""Saving what can be saved of a faulty alarm transmission."""

from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches
from hashlib import sha256
from typing import Any

from pydantic import ValidationError

from common.errors import BadInput
from common.fields import printable
from common.parsing.files import field_path
from common.parsing.json_input import Conflict, children, nested_in
from common.parsing.validation_messages import validation_message
from common.text import Text, joined, msg
from rulebook.findings.alarm import (
    MAX_VEHICLE_AXLES,
    PER_AXLE,
    PER_VEHICLE,
    Alarm,
    Finding,
    Measurement,
    Train,
)

Location = tuple[int | str, ...]
# Where it is, pydantic's name for its kind, and our words for it.
Fault = tuple[Location, str, Text]

_REQUIRED = ("detector", "passage", "detected_at")
_EVIDENCE = ("findings", "measurements")
_HARMLESS_IN_MEASUREMENT = ("first_axle", "vehicle", "traction", "permits")
_GRADED = (*PER_AXLE, *PER_VEHICLE)
_MOST_WAYS = 4
# A real train has some thousands. Grading more would keep the stop waiting.
MOST_VALUES = 500_000
_DEEPEST_OBJECT = 2  # alarm, list, finding
# Stands in for a level that is missing or is no text, so that its finding is not lost.
UNREADABLE_LEVEL = "(unreadable)"


@dataclass
class Losses:
    warnings: list[Text] = field(default_factory=list)
    # Faults that could have hidden a level.
    doubts: list[Text] = field(default_factory=list)
    # A vehicle or its place in the train was lost, so counting on would name wrong axles.
    axle_count_broken: bool = False


class _AlarmOfAnySize(Alarm):
    """A live transmission is graded whole, and only then cut to size."""

    findings: list[Finding] = []
    measurements: list[Measurement] = []


def parse_leniently(
    body: dict[str, Any], now: datetime | None, live: bool = True
) -> tuple[Alarm, Losses]:
    """Validates, repairing or dropping what is faulty until the rest passes.

    `now` stands in for a time that cannot be read. Only a `live` transmission, whose sender is not
    there to correct it, may also lack its time or its id.
    """
    losses = Losses()
    if now and live and _count_values(body) > MOST_VALUES:
        body = _as_whole_train(body, losses)
    body = _without_nulls(_without_conflicts(body, losses))
    if now and live:
        _split_long_vehicles(body, losses)
    model = _AlarmOfAnySize if now and live else Alarm
    while True:
        try:
            return Alarm.model_construct(**dict(model.model_validate(body))), losses
        except ValidationError as error:
            faults = [
                (fault["loc"], fault["type"], validation_message(fault)) for fault in error.errors()
            ]
        if now and _stand_in(body, faults, losses, now, live):
            continue
        if fatal := [text for location, kind, text in faults if _is_fatal(location, kind)]:
            raise BadInput(joined(fatal))
        rest = [fault for fault in faults if not _blank_out(body, fault, losses)]
        _drop_all(body, {_note(*fault, losses) for fault in rest})


def time_of(body: object, now: datetime) -> datetime:
    """The time that a live transmission will be given. Its findings and values are not read."""
    said = body if isinstance(body, dict) else {}
    alarm, _ = parse_leniently({name: said.get(name) for name in _REQUIRED}, now)
    return alarm.detected_at


def _count_values(body: dict[str, Any]) -> int:
    """An attachment in a field of its own is never read, so it counts as one."""
    count = len(body)
    level = [body[name] for name in ("train", *_EVIDENCE) if name in body]
    while level and count <= MOST_VALUES:
        count += sum(len(children(node)) for node in level)
        level = nested_in(level)
    return count


def _as_whole_train(body: dict[str, Any], losses: Losses) -> dict[str, Any]:
    """Too long to grade, so any axle may have the strictest level."""
    text = msg("it has more than {most} values, so the whole train must be inspected")
    losses.doubts.append(text.fill(most=MOST_VALUES))
    known = {name: body[name] for name in Alarm.model_fields if name in body}
    if isinstance(train := known.get("train"), dict):
        known["train"] = {name: train[name] for name in Train.model_fields if name in train}
    anywhere = {"level": UNREADABLE_LEVEL, "whole_train": True}
    return known | {"findings": [anywhere], "measurements": []}


def _without_conflicts(body: dict[str, Any], losses: Losses) -> dict[str, Any]:
    """Where a key is given twice, all the evidence counts. Any other such field is then faulty."""
    body, conflicts = dict(body), _conflicts_in(body) + _conflicts_in(body.get("train"))
    for name in _EVIDENCE:
        given = body.get(name)
        items: Any = given
        if isinstance(given, Conflict):
            lists = (value if isinstance(value, list) else [value] for value in given.values)
            items = [item for some in lists for item in some if item is not None]
        if isinstance(items, list):
            conflicts += [conflict for item in items for conflict in _conflicts_in(item)]
            body[name] = [way for item in items for way in _each_way(item)]
            added = isinstance(given, Conflict) or len(body[name]) > len(items)
            losses.axle_count_broken |= added and name == "measurements"
    losses.doubts += {conflict.key: conflict.fault for conflict in conflicts}.values()
    return body


def _conflicts_in(node: object) -> list[Conflict]:
    values = node.values() if isinstance(node, dict) else ()
    return [value for value in values if isinstance(value, Conflict)]


def _each_way(item: Any) -> list[Any]:
    """A finding or a vehicle, once with each of the levels or measurements that it was given."""
    twice = [conflict for conflict in _conflicts_in(item) if conflict.key in ("level", *_GRADED)]
    if not twice:
        return [item]
    ways = range(min(max(len(conflict.values) for conflict in twice), _MOST_WAYS))
    # A conflict with too many values stays in the last, and is dealt with as any other fault.
    rest = [item] if any(len(conflict.values) > _MOST_WAYS for conflict in twice) else []
    return [item | {c.key: c.values[way % len(c.values)] for c in twice} for way in ways] + rest


def _split_long_vehicles(body: dict[str, Any], losses: Losses) -> None:
    """A sender may give a whole train as one vehicle. Every value of it must still be graded."""
    if isinstance(vehicles := body.get("measurements"), list):
        body["measurements"] = [piece for vehicle in vehicles for piece in _pieces(vehicle)]
        if len(body["measurements"]) > len(vehicles):
            text = msg("measurements: a vehicle has more than {most} axles")
            losses.doubts.append(text.fill(most=MAX_VEHICLE_AXLES))


def _pieces(vehicle: Any) -> list[Any]:
    fields = vehicle if isinstance(vehicle, dict) else {}
    lists = {name: fields[name] for name in PER_AXLE if isinstance(fields.get(name), list)}
    starts = range(0, max(map(len, lists.values()), default=0), MAX_VEHICLE_AXLES)
    if len(starts) <= 1:
        return [vehicle]
    # Its number and its permits cannot be those of so many axles.
    first = {name: fields[name] for name in ("first_axle", *PER_VEHICLE) if name in fields}
    return [
        ({} if start else first)
        | {name: values[start : start + MAX_VEHICLE_AXLES] for name, values in lists.items()}
        for start in starts
    ]


def _stand_in(
    body: dict[str, Any], faults: list[Fault], losses: Losses, now: datetime, live: bool
) -> bool:
    """Replaces a faulty time or id. Whether it replaced one."""
    # The time first: with neither, two trains' transmissions could be alike and get one id.
    for location, kind, text in sorted(faults, key=lambda fault: fault[0] != ("detected_at",)):
        if location == ("passage",) and live:
            # Made from the content, so that the same transmission sent again is still a repeat.
            digest = sha256(ascii(sorted(body.items())).encode()).hexdigest()
            body["passage"] = f"unnamed-{digest[:16]}"
            losses.doubts.append(text)
            return True
        untried = body.get("detected_at") is not now
        if location == ("detected_at",) and untried and (live or kind != "missing"):
            body["detected_at"] = now
            if kind == "missing":
                losses.doubts.append(text)
            else:
                losses.warnings.append(msg("The time of arrival is used: {fault}", fault=text))
            return True
    return False


def _blank_out(body: dict[str, Any], fault: Fault, losses: Losses) -> bool:
    """Keeps the place of a faulty level or value, so that nothing beside it is lost or shifts."""
    location, _, text = fault
    match location:
        case ("measurements", int(at), str(name), int(axle)) if name in PER_AXLE:
            if not isinstance(values := body["measurements"][at][name], list):
                return False
            body["measurements"][at][name] = [*values[:axle], None, *values[axle + 1 :]]
        case ("findings", int(at), "level") if body["findings"][at]:
            body["findings"][at]["level"] = UNREADABLE_LEVEL
        case _:
            return False
    losses.doubts.append(text)
    return True


def _without_nulls(node: Any, depth: int = 0) -> Any:
    """A copy in which a null field is an absent one. A null in a list keeps its place."""
    if depth > _DEEPEST_OBJECT:
        return node
    if isinstance(node, dict):
        return {
            printable(str(name)): _without_nulls(value, depth + 1)
            for name, value in node.items()
            if value is not None
        }
    return [_without_nulls(item, depth + 1) for item in node] if isinstance(node, list) else node


def _is_fatal(location: Location, kind: str) -> bool:
    return not location or location[0] in _REQUIRED or (len(location) == 1 and kind == "too_long")


def _note(location: Location, kind: str, text: Text, losses: Losses) -> Location:
    """Records a fault, and says what to drop for it."""
    lost, deciding = _to_drop(location, kind)
    if deciding:
        losses.doubts.append(text)
    else:
        losses.warnings.append(msg("Ignored: {fault}", fault=text))
    if lost[0] == "measurements" and (len(lost) == 2 or lost[-1] in ("first_axle", *PER_AXLE)):
        losses.axle_count_broken = True
    return lost


def _to_drop(location: Location, kind: str) -> tuple[Location, bool]:
    """What to drop for a fault here, and whether it could have decided the level."""
    if location[0] not in _EVIDENCE:
        return location[:2], _misspells(location[0], _EVIDENCE)
    if len(location) <= 2 or location[::2] == ("findings", "level"):
        return location[:2], True
    if location[0] == "findings" or location[2] in _HARMLESS_IN_MEASUREMENT:
        return location[:3], False
    return location[:3], kind != "extra_forbidden" or _misspells(location[2], _GRADED)


def _misspells(name: int | str, known: tuple[str, ...]) -> bool:
    return bool(get_close_matches(str(name)[:40].lower(), known, cutoff=0.85))


def _drop_all(body: dict[str, Any], locations: set[Location]) -> None:
    # Deepest and last first, so that dropping a list item shifts nothing still to be dropped.
    for location in sorted(locations, key=_depth_and_index, reverse=True):
        holder: Any = body
        try:
            for step in location[:-1]:
                holder = holder[step]
            del holder[location[-1]]
        except (LookupError, TypeError):
            raise BadInput(printable(f"{field_path(location)}: cannot be read")) from None


def _depth_and_index(location: Location) -> tuple[int, int]:
    return len(location), location[-1] if isinstance(location[-1], int) else 0
