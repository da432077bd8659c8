"""Reading JSON from outside, within limits and without losing a digit or a key."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from common.errors import BadInput, quoted, reasons
from common.parsing.encodings import decode
from common.text import Text, msg, verbatim

MAX_DEPTH = 32
MAX_BROKEN_ENTRIES = 1000
_MAX_INTEGER_DIGITS = 18
# A float keeps any number of so many digits exactly as it was written.
_FLOAT_DIGITS = 15

_TOO_DEEP = msg("JSON nested deeper than {most} levels", most=MAX_DEPTH)
# By how the json module's own message starts.
_SYNTAX = {
    "Expecting value": msg("Expecting value"),
    "Expecting property name": msg("Expecting property name enclosed in double quotes"),
    "Expecting ','": msg("Expecting ',' delimiter"),
    "Expecting ':'": msg("Expecting ':' delimiter"),
    "Unterminated string": msg("Unterminated string starting"),
    "Invalid control": msg("Invalid control character"),
    "Invalid \\": msg("Invalid escape"),
    "Extra data": msg("Extra data"),
    "Illegal trailing comma": msg("Illegal trailing comma"),
}
_ENTRY_START = re.compile(r"[^\s,\ufeff\x1a]")
_INDENT = re.compile(r"[ \t]*")
# Finds where a value ends; judging it is left to `_parse`.
_SKIMMER = json.JSONDecoder(parse_int=str, parse_float=str)
_Pairs = list[tuple[str, Any]]


def parse_json(content: bytes) -> Any:
    """One JSON value, in plain types.

    A number too long for a float or a 64-bit integer comes back as its text, which the models
    read exactly. NaN and Infinity come back as floats, which the models refuse by field.
    """
    return _parse(_text(content))


@dataclass(frozen=True)
class Conflict:
    """Stands for the values of a key that is given more than once. No field takes it."""

    key: str
    values: list[Any]

    @property
    def fault(self) -> Text:
        return msg("the key {key} is given twice, with different values", key=quoted(self.key))


_NESTING = (dict, list, Conflict)


def parse_json_with_conflicts(content: bytes) -> Any:
    """For a message that must not be refused if any of it can be used.

    What is nested too deep is emptied.
    """
    value = _load(_text(content), _object_with_conflicts)
    for holder in _too_deep(value):
        (holder.values if isinstance(holder, Conflict) else holder).clear()
    return value


@dataclass(frozen=True)
class JsonItem:
    """One value of a file, or in `fault` the reason why it cannot be read."""

    line: int
    value: Any = None
    fault: Text | None = None


def json_entries(content: bytes) -> Iterator[JsonItem]:
    """The values of a JSON or JSON Lines file. An array gives its items one by one."""
    text = re.sub(r"\r\n?", "\n", _text(content))
    position, line, counted, broken, in_array = 0, 1, 0, 0, False
    while found := _ENTRY_START.search(text, position):
        start = found.start()
        line, counted = line + text.count("\n", counted, start), start
        if found[0] == ("]" if in_array else "["):
            in_array, position = not in_array, found.end()
            continue
        try:
            position = _SKIMMER.raw_decode(text, start)[1]
        except (json.JSONDecodeError, RecursionError) as error:
            position = _after_broken(text, start)
            yield JsonItem(line, fault=_why_broken(error, position))
            if (broken := broken + 1) == MAX_BROKEN_ENTRIES:
                enough = msg("{count} entries are not JSON; the rest was not read", count=broken)
                yield JsonItem(line, fault=enough)
                return
        else:
            yield _entry(line, text[start:position])
    if in_array and not broken:
        yield JsonItem(line, fault=msg("the array is never closed; the file may be cut short"))


def _entry(line: int, text: str) -> JsonItem:
    try:
        return JsonItem(line, _parse(text))
    except BadInput as error:
        return JsonItem(line, fault=reasons(error)[0])


def _after_broken(text: str, start: int) -> int:
    """Where the next entry begins: at a line indented no deeper than the broken one."""
    indent = _INDENT.match(text, text.rfind("\n", 0, start) + 1)
    depth = len(indent[0]) if indent else 0
    following = re.compile(rf'\n[ \t]{{0,{depth}}}(?=[^\s\]}}"])').search(text, start)
    return following.end() if following else len(text)


def _why_broken(error: Exception, end: int) -> Text:
    if not isinstance(error, json.JSONDecodeError):
        return _TOO_DEEP
    if error.pos >= end:
        return msg("not JSON: it is cut short")
    known = (text for start, text in _SYNTAX.items() if error.msg.startswith(start))
    return msg(
        "not JSON: {fault} at line {line}, column {column}",
        fault=next(known, verbatim(error.msg)),
        line=error.lineno,
        column=error.colno,
    )


def _text(content: bytes) -> str:
    """JSON is Unicode by its standard, but an alarm in a code page must still stop its train."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return decode(content)


def _parse(text: str) -> Any:
    if _too_deep(value := _load(text, _object)):
        raise BadInput(_TOO_DEEP)
    return value


def _load(text: str, as_object: Callable[[_Pairs], Any]) -> Any:
    if not text.strip():
        raise BadInput(msg("not JSON: it is empty"))
    try:
        return json.loads(
            text, object_pairs_hook=as_object, parse_int=_whole, parse_float=_fraction
        )
    except (json.JSONDecodeError, RecursionError) as error:
        raise BadInput(_why_broken(error, len(text))) from None


def _too_deep(value: Any) -> list[Any]:
    """The arrays and objects that lie just past the limit."""
    level = [value]
    for _ in range(MAX_DEPTH):
        if not (level := nested_in(level)):
            break
    return level


def nested_in(holders: list[Any]) -> list[Any]:
    """The arrays and objects one level down."""
    return [child for each in holders for child in children(each) if isinstance(child, _NESTING)]


def children(value: Any) -> Collection[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, dict):
        return value.values()
    return value.values if isinstance(value, Conflict) else ()


def _object(pairs: _Pairs) -> dict[str, Any]:
    """Readers differ on which of two equal keys wins, and the loser could be a finding."""
    members = _object_with_conflicts(pairs)
    for value in members.values():
        if isinstance(value, Conflict):
            raise BadInput(value.fault)
    return members


def _object_with_conflicts(pairs: _Pairs) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    given: dict[str, list[Any]] = {}
    for key, value in pairs:
        given.setdefault(key, []).append(value)
    for key, values in given.items():
        distinct = list({repr(value): value for value in values}.values()) if values[1:] else values
        members[key] = Conflict(key, distinct) if distinct[1:] else distinct[0]
    return members


def _whole(digits: str) -> int | str:
    return int(digits) if len(digits) <= _MAX_INTEGER_DIGITS else digits


def _fraction(digits: str) -> float | str:
    if len(digits) <= _FLOAT_DIGITS and "e" not in digits.lower():
        return float(digits)
    try:
        return float(digits) if Decimal(repr(float(digits))) == Decimal(digits) else digits
    except InvalidOperation:
        return digits
