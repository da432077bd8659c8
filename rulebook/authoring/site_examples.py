"""A site file's own examples: a message, and the plan that its author expects."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Self

from pydantic import Field, model_validator

from common.errors import BadInput
from common.fields import Model, Name
from common.parsing.files import validated
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.plan_document import plan_document
from rulebook.plans.planning import make_plan
from rulebook.rules.site import Site

_ANY_TIME = datetime(2026, 1, 1, tzinfo=UTC)


class Example(Model):
    name: Name | None = None
    message: dict[str, Any] = Field(
        description="An alarm. Its detector, passage and detected_at may be left out"
    )
    plan: dict[str, Any] = Field({}, description="The fields of the plan that are to be compared")
    refused: bool = Field(False, description="The message must be refused")

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if bool(self.plan) == self.refused:
            raise ValueError("needs either a plan or refused = true")
        return self


class Examples(Model):
    examples: list[Example] = Field([], max_length=500)


def examples_in(content: dict[str, Any], source: object) -> list[Example]:
    return validated(Examples, {"examples": content.get("examples", [])}, source).examples


def failures(examples: list[Example], site: Site) -> Iterator[str]:
    for number, example in enumerate(examples, start=1):
        title = f"examples[{number}]" + (f" ({example.name})" if example.name else "")
        yield from (f"{title}: {failure}" for failure in _run(example, site))


def _run(example: Example, site: Site) -> Iterator[str]:
    defaults = {"detector": site.id, "passage": "example", "detected_at": _ANY_TIME}
    try:
        passage = parse_alarm(defaults | example.message, {site.id: site})
    except BadInput as error:
        if not example.refused:
            yield f"the message is refused: {error}"
        return
    if example.refused:
        yield "the message is not refused"
        return
    plan = make_plan(passage.alarm, site)
    document = plan_document(plan, passage.alarm, site, warnings=passage.warnings)
    yield from _differences(example.plan, document, "plan")


def _differences(expected: Any, got: Any, path: str) -> Iterator[str]:
    """A table is compared by the keys that the example gives, and a list item by item."""
    if isinstance(expected, dict) and isinstance(got, dict) and expected:
        for key, value in expected.items():
            if key in got:
                yield from _differences(value, got[key], f"{path}.{key}")
            else:
                yield f"{path} has no {key}, only {', '.join(got) or 'nothing'}"
    elif isinstance(expected, list) and isinstance(got, list) and len(expected) == len(got):
        if path.endswith("levels"):
            expected, got = sorted(expected, key=str), sorted(got)
        for number, (wanted, found) in enumerate(zip(expected, got, strict=True), start=1):
            yield from _differences(wanted, found, f"{path}[{number}]")
    elif expected != got:
        yield f"{path} is {_shown(got)}, not {_shown(expected)}"


def _shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)[:200]
