"""The filters of the review queue and the period reports."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, TypeVar
from urllib.parse import urlencode

from pydantic import Field
from starlette.datastructures import ImmutableMultiDict

from common.fields import Model, Name
from common.text import Text, label, msg
from review.process import times
from review.reports.periods import GROUPINGS
from review.reports.selection import FIGURES, FINDINGS, STATUSES, Selection
from wayside.refusals import Refusal
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import UserContext
from wayside.web.console.lookup.searching import Day

KIND_TITLES = {
    "alarm": msg("detector alarm"),
    "line": msg("branch line"),
    "outage": msg("removal for a closure"),
    "fault": msg("detector fault"),
    "advisory": msg("advisory"),
}

_TABLES = {
    name: {value: title for value, (title, _) in table.items()}
    for name, table in (
        ("status", STATUSES),
        ("finding", FINDINGS),
        ("by", GROUPINGS),
        ("per", times.GROUPINGS),
        ("figure", FIGURES),
    )
}


class Days(Model):
    first_day: Day | None = Field(None, title=label("First day"))
    last_day: Day | None = Field(None, title=label("Last day"))


class Filters(Days):
    subject: Name | None = Field(None, title=label("Detector"))
    level: Name | None = Field(None, title=label("Level"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))

    def selection(self) -> Selection:
        return Selection(**self.model_dump(include=set(Selection.__annotations__)))


class QueueFilters(Filters):
    train: Name | None = Field(None, title=label("Train number"))
    kind: Name | None = Field(None, title=label("Kind of case"))
    status: Name | None = Field(None, title=label("Review"))
    finding: Name | None = Field(None, title=label("Verdict"))
    # These come only by a link, and have no field in the form.
    after: Name | None = None
    figure: Name | None = None
    no_undertaking: bool = False


class PeriodFilters(Filters):
    by: Name | None = Field(None, title=label("Group by"))


class TimeFilters(Filters):
    per: Name | None = Field(None, title=label("Group by"))


F = TypeVar("F", bound=Filters)


def parse(model: type[F], asked: ImmutableMultiDict[str, str]) -> F:
    wanted = forms.parse(model, asked)
    if wanted.first_day and wanted.last_day and wanted.first_day > wanted.last_day:
        raise Refusal(422, msg("The last day is before the first."))
    for name, known in _TABLES.items():
        if getattr(wanted, name, None) not in (None, *known):
            text = msg("{name} must be one of {values}.", name=name, values=list(known))
            raise Refusal(422, text)
    return wanted


def query_of(selection: Selection) -> str:
    """The address's query for which `QueueFilters` gives this selection."""
    values = {name: forms.spelt(value) for name, value in asdict(selection).items() if value}
    return urlencode(values)


def names(ctx: UserContext) -> dict[str, dict[str, Text]]:
    sites = ctx.services.sites.values()
    return {
        "subject": {site.id: site.name for site in sites},
        "level": {code: level.name for site in sites for code, level in site.levels.items()},
    }


def fields(model: type[Days], ctx: UserContext, values: Mapping[str, Any]) -> list[forms.Field]:
    choices = names(ctx) | _TABLES | {"kind": KIND_TITLES}
    return [
        replace(field, kind="list", choices=choices[field.name]) if field.name in choices else field
        for field in forms.fields_of(model, values)
        if field.name not in ("after", "figure", "no_undertaking")
    ]
