"""Pages that show what the filters in their address select."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, ClassVar, TypeVar
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field

from common.fields import Model
from common.text import Text, label, msg
from register import clock
from review.reports.selection import period_days
from rulebook.rules.rule_set import RuleSet
from wayside.refusals import Refusal
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import UserContext

PAGE_SIZE = 25

Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2999, 12, 31))]


class Filters(Model):
    """A field without a title is set only by links, and is not in the form."""

    # The only values that a field may have, with their words.
    choices: ClassVar[dict[str, dict[str, Text]]] = {}
    this_month_by_default: ClassVar[bool] = True

    first_day: Day | None = Field(None, title=label("First day"))
    last_day: Day | None = Field(None, title=label("Last day"))


F = TypeVar("F", bound=Filters)


def parse(model: type[F], asked: forms.Form) -> F:
    wanted = forms.parse(model, asked)
    if wanted.first_day and wanted.last_day and wanted.first_day > wanted.last_day:
        raise Refusal(422, msg("The last day is before the first."))
    for name, known in model.choices.items():
        if getattr(wanted, name, None) not in (None, *known):
            text = msg("{name} must be one of {values}.", name=name, values=list(known))
            raise Refusal(422, text)
    if not model.this_month_by_default:
        return wanted
    first, last = period_days(wanted.first_day, wanted.last_day, clock.now())
    return wanted.model_copy(update={"first_day": first, "last_day": last})


async def filtered_page(
    ctx: UserContext,
    template: str,
    model: type[F],
    results: Callable[[F], Awaitable[dict[str, Any]]],
    **shown: Any,
) -> Response:
    """`results` adds to the template's values. If it refuses, the page has the reasons instead."""
    asked, reasons = ctx.request.query_params, []
    values = {name: value for name, value in asked.items() if value and name != "after"}
    try:
        wanted = parse(model, asked)
        if model.this_month_by_default:
            values |= {"first_day": str(wanted.first_day), "last_day": str(wanted.last_day)}
        shown |= await results(wanted) | {"wanted": wanted}
    except Refusal as refusal:
        reasons = refusal.reasons
    choices = names_in(ctx.services.rules.current) | model.choices
    fields = [
        replace(field, kind="list", choices=choices[field.name]) if field.name in choices else field
        for field in forms.fields_of(model, values)
        if model.model_fields[field.name].title
    ]
    shown = {"fields": fields, "query": urlencode(values), "paged": "after" in asked} | shown
    return await ctx.page(template, 422 if reasons else 200, reasons=reasons, **shown)


def one_page(rows: Sequence[Any], id_of: Callable[[Any], str]) -> dict[str, Any]:
    """Of up to `PAGE_SIZE + 1` rows: those to show, and the last one's id if more follow."""
    last = id_of(rows[PAGE_SIZE - 1]) if len(rows) > PAGE_SIZE else None
    return {"rows": rows[:PAGE_SIZE], "last": last}


def names_in(rules: RuleSet) -> dict[str, dict[str, Text]]:
    """The words for detectors and levels, by the name of the field that chooses one."""
    detectors = {id: site.name for id, site in rules.sites.items()}
    levels = {
        code: each.name for site in rules.sites.values() for code, each in site.levels.items()
    }
    return {"detector": detectors, "subject": detectors, "level": levels}
