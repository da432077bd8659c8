"""The instructions clause by clause, with what Wayside does about each and the tests of it."""

import textwrap
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from common.fields import Model
from common.parsing.files import validated

TABLE = Path(__file__).parent / "coverage.toml"

Treatment = Literal["enforced", "recorded", "shown", "outside"]

_LEGEND = """\
enforced  A permission is refused, or a duty is chased until a person confirms it.
recorded  It goes into the journal, a book or the data sheet as it was told.
shown     It is put before the person who must act. Nothing confirms it.
outside   Wayside does nothing about it, for the reason given.

The subjects are model-made summaries. No railway staff have reviewed this table.
It describes the packaged site and line files, not a railway's own."""


class CoveredClause(Model):
    sections: list[str] = Field(min_length=1)
    subject: str
    treatment: Treatment
    # Why it is outside the product, or where the treatment stops.
    note: str | None = None
    tests: list[str] = []

    @model_validator(mode="after")
    def _has_test_or_reason(self) -> Self:
        if self.treatment == "outside" and not self.note:
            raise ValueError("a clause outside the product needs a note that says why")
        if self.treatment != "outside" and not self.tests:
            raise ValueError(f"a clause that is {self.treatment} needs a test")
        return self


class CoveredInstruction(Model):
    id: str
    subject: str
    clauses: list[CoveredClause] = Field(min_length=1)


class CoverageTable(Model):
    instructions: list[CoveredInstruction]


@cache
def load_coverage() -> CoverageTable:
    return validated(CoverageTable, tomllib.loads(TABLE.read_text("utf-8")), TABLE)


def as_text(instructions: Iterable[CoveredInstruction]) -> str:
    return "\n".join([*(line for each in instructions for line in _lines(each)), _LEGEND, ""])


def _lines(instruction: CoveredInstruction) -> Iterator[str]:
    counts = Counter(clause.treatment for clause in instruction.clauses)
    yield f"{instruction.id}  {instruction.subject}"
    yield "     " + ", ".join(f"{counts[name]} {name}" for name in get_args(Treatment))
    yield ""
    indent = " " * 12
    for clause in instruction.clauses:
        heading = f"  {clause.treatment:<10}{', '.join(clause.sections)}  {clause.subject}."
        yield from textwrap.wrap(heading, 100, subsequent_indent=indent, break_on_hyphens=False)
        yield from (indent + line for line in textwrap.wrap(clause.note or "", 88))
        yield from (indent + test for test in clause.tests)
    yield ""
