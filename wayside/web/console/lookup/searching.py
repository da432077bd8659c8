"""Search over past and open alarms."""

from datetime import date, datetime, time, timedelta
from typing import Any

from fastapi import Response
from pydantic import Field

from common.fields import Name
from common.text import LOCAL_ZONE, label
from register.cases import search
from wayside.auth import access
from wayside.web.console.frame.filters import PAGE_SIZE, Filters, filtered_page, one_page
from wayside.web.console.frame.request_context import SignedIn
from wayside.web.console.frame.routing import console_router

router = console_router("/search")


class SearchFilters(Filters):
    this_month_by_default = False

    train: Name | None = Field(None, title=label("Train number"))
    wagon: Name | None = Field(None, title=label("Vehicle number"))
    detector: Name | None = Field(None, title=label("Detector"))
    level: Name | None = Field(None, title=label("Level"))
    after: Name | None = None

    def criteria(self) -> search.Criteria:
        return search.Criteria(
            subject=self.detector,
            since=_midnight(self.first_day) if self.first_day else None,
            until=_midnight(self.last_day + timedelta(days=1)) if self.last_day else None,
            **self.model_dump(include={"train", "wagon", "level", "after"}),
        )


@router.get("")
async def search_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, *access.READERS, "undertaking", "admin")

    async def results(wanted: SearchFilters) -> dict[str, Any]:
        criteria = access.narrowed(wanted.criteria(), ctx.actor)
        found = await ctx.read(search.newest, criteria, PAGE_SIZE + 1)
        return one_page(found, lambda case: case.state.id)

    return await filtered_page(ctx, "search.html", SearchFilters, results, rows=[], last=None)


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), LOCAL_ZONE)
