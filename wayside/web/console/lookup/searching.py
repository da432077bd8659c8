"""Search over past and open alarms."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Response
from pydantic import Field

from common.fields import Model, Name
from common.text import LOCAL_ZONE, label, msg
from register.cases import search
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router

PAGE_SIZE = 25

Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2999, 12, 31))]

router = console_router("/search")


class Wanted(Model):
    train: Name | None = Field(None, title=label("Train number"))
    wagon: Name | None = Field(None, title=label("Vehicle number"))
    detector: Name | None = Field(None, title=label("Detector"))
    level: Name | None = Field(None, title=label("Level"))
    first_day: Day | None = Field(None, title=label("First day"))
    last_day: Day | None = Field(None, title=label("Last day"))
    after: Name | None = None

    def criteria(self) -> search.Criteria:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise Refusal(422, msg("The last day is before the first."))
        return search.Criteria(
            subject=self.detector,
            since=_midnight(self.first_day) if self.first_day else None,
            until=_midnight(self.last_day + timedelta(days=1)) if self.last_day else None,
            **self.model_dump(include={"train", "wagon", "level", "after"}),
        )


@router.get("")
async def search_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *access.READERS, "undertaking", "admin")
    asked = ctx.request.query_params
    try:
        criteria = access.narrowed(forms.parse(Wanted, asked).criteria(), ctx.actor)
        found = await ctx.services.database.read(search.newest, criteria, PAGE_SIZE + 1)
        reasons = []
    except Refusal as refusal:
        found, reasons = [], refusal.reasons
    kept = {name: value for name, value in asked.items() if value and name != "after"}
    older = kept | {"after": found[PAGE_SIZE - 1].state.id} if len(found) > PAGE_SIZE else None
    return await ctx.page(
        "search.html",
        422 if reasons else 200,
        fields=_fields(ctx),
        reasons=reasons,
        found=found[:PAGE_SIZE],
        newest=f"/search?{urlencode(kept)}" if "after" in asked else None,
        older=older and f"/search?{urlencode(older)}",
    )


def _fields(ctx: UserContext) -> list[forms.Field]:
    sites = ctx.services.sites.values()
    choices = {
        "detector": {site.id: site.name for site in sites},
        "level": {code: level.name for site in sites for code, level in site.levels.items()},
    }
    return [
        replace(field, kind="list", choices=choices[field.name]) if field.name in choices else field
        for field in forms.fields_of(Wanted, ctx.request.query_params)
        if field.name != "after"
    ]


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), LOCAL_ZONE)
