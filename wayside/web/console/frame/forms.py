"""Forms made from pydantic models: the fields to draw, and the reading of what was typed."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from starlette.datastructures import ImmutableMultiDict

from common.errors import BadInput
from common.parsing.times import parse_time
from common.parsing.validation_messages import validation_message
from common.text import Text, local_time, msg
from wayside.refusals import Refusal
from wayside.web.console.frame import words

Form = ImmutableMultiDict[str, str]
M = TypeVar("M", bound=BaseModel)

_PROSE_FROM = 500
_LONGEST_RUN = 400


@dataclass(frozen=True)
class Field:
    """`kind` is text, prose, integer, number, integers, texts, time, date, flag, choice,
    or list for a choice that is always drawn as a drop-down."""

    name: str
    title: Text
    kind: str = "text"
    required: bool = False
    value: str = ""
    choices: dict[str, Text] = field(default_factory=dict)
    suggestions: list[str] = field(default_factory=list)
    longest: int | None = None
    hidden: bool = False
    # Seldom needed, so shown only on request.
    folded: bool = False


def fields_of(
    model: type[BaseModel],
    values: Mapping[str, Any] | None = None,
    suggestions: Mapping[str, list[Any]] | None = None,
) -> list[Field]:
    """A lone suggestion is filled in; of several, a person must pick one."""
    fields = []
    for blank in _blank_fields(model):
        likely = [spelt(value) for value in (suggestions or {}).get(blank.name, [])]
        given = spelt((values or {}).get(blank.name))
        value = given or (likely[0] if len(likely) == 1 else blank.value)
        fields.append(replace(blank, value=value, suggestions=likely))
    return fields


def values_of(model: type[BaseModel], form: Form) -> dict[str, Any]:
    """What was typed, as a JSON body. Empty fields are left out."""
    body: dict[str, Any] = {}
    for blank in _blank_fields(model):
        if typed := form.get(blank.name, "").strip():
            *parents, name = blank.name.split(".")
            inner = body
            for parent in parents:
                inner = inner.setdefault(parent, {})
            inner[name] = _value(blank, typed.replace("\r\n", "\n"))
    return body


def parse(model: type[M], form: Form) -> M:
    """Raises a Refusal that names each faulty field by its label."""
    try:
        return model.model_validate(values_of(model, form))
    except ValidationError as error:
        raise Refusal(422, *(_complaint(model, fault) for fault in error.errors()[:10])) from None


def spelt(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(spelt, value))
    if isinstance(value, datetime):
        return local_time(value)
    return "" if value is None else str(value)


@cache
def _blank_fields(model: type[BaseModel]) -> list[Field]:
    schema = model.model_json_schema()
    return list(_fields_in(schema, schema.get("$defs", {}), "", True))


def _fields_in(schema: Any, shared: Any, prefix: str, needed: bool) -> Iterator[Field]:
    for name, about in schema.get("properties", {}).items():
        shape = next((s for s in about.get("anyOf", []) if s.get("type") != "null"), about)
        shape = shared[shape["$ref"].rsplit("/")[-1]] if "$ref" in shape else shape
        required = needed and name in schema.get("required", [])
        if "properties" in shape:
            yield from _fields_in(shape, shared, f"{prefix}{name}.", required)
            continue
        options = ["yes", "no"] if shape.get("type") == "boolean" else shape.get("enum", [])
        yield Field(
            name=prefix + name,
            title=Text(en=about.get("title", name)),
            kind=_kind(shape),
            required=required,
            value=spelt(about.get("default")),
            choices={str(option): words.choice(name, str(option)) for option in options},
            longest=shape.get("maxLength"),
        )


def _kind(shape: Any) -> str:
    if "enum" in shape:
        return "choice"
    if shape.get("type") == "array":
        return "integers" if shape.get("items", {}).get("type") == "integer" else "texts"
    plain = "prose" if shape.get("maxLength", 0) >= _PROSE_FROM else "text"
    kinds = {"boolean": "flag", "integer": "integer", "number": "number"}
    kinds |= {"date-time": "time", "date": "date"}
    return kinds.get(shape.get("format") or shape.get("type"), plain)


def _value(blank: Field, typed: str) -> Any:
    """What cannot be converted is left as text, for the model to complain of."""
    match blank.kind:
        case "flag":
            return {"yes": True, "no": False}.get(typed, typed)
        case "integer":
            return _integer(typed)
        case "integers":
            items = re.split(r"[\s,;]+", re.sub(r"\s?[-–]\s?", "-", typed))
            return [number for item in items if item for number in _integers(item)]
        case "texts":
            return [item.strip() for item in re.split(r"[,;\n]", typed) if item.strip()]
        case "number":
            return typed.replace(",", ".")
        case "time":
            return _time(blank, typed)
    return typed


def _integer(typed: str) -> int | str:
    # Hungarian writes "the 12th" as "12."
    return int(typed.rstrip(".")) if re.fullmatch(r"[0-9]{1,12}\.?", typed) else typed


def _integers(typed: str) -> Iterable[int | str]:
    """One number, or a run such as 36-38."""
    match [_integer(end) for end in typed.split("-")]:
        case [int(first), int(last)] if 0 < last - first < _LONGEST_RUN:
            return range(first, last + 1)
    return [_integer(typed)]


def _time(blank: Field, typed: str) -> str:
    try:
        return parse_time(typed).isoformat()
    except BadInput:
        text = msg(
            "{field}: write it like 2026-03-02 10:15. In the hour when the clocks change, "
            "add +01:00 or +02:00."
        )
        raise Refusal(422, text.fill(field=blank.title)) from None


def _complaint(model: type[BaseModel], fault: ErrorDetails) -> Text:
    problem = validation_message({**fault, "loc": ()})
    problem = words.CHECKS.get(problem.en, problem)
    name = ".".join(part for part in fault["loc"] if isinstance(part, str))
    title = next((blank.title for blank in _blank_fields(model) if blank.name == name), None)
    return msg("{field}: {problem}.", field=title, problem=problem) if title else problem
