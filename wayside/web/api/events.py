"""The journal as a feed of CloudEvents."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from common.language import Render
from review.feed.rows import FeedRow
from states.core.records import Entry
from wayside.services.review import feed
from wayside.web.api.documents import EntryDocument, answer
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller

router = APIRouter(
    prefix="/api/v1/events", tags=["review"], responses=documented(401, 403, 409, 410, 422, 503)
)


class CloudEvent(BaseModel):
    specversion: Literal["1.0"] = "1.0"
    id: str = Field(description="Never used for another event, not even after a restore")
    source: str = "/wayside/journal"
    type: str = Field(description="`wayside.journal.` and the entry's kind")
    subject: str = Field(description="The case")
    time: datetime
    datacontenttype: str = "application/json"
    data: EntryDocument


class EventPage(BaseModel):
    events: list[CloudEvent] = Field(description="Empty only if there is nothing new")
    next: str = Field(description="The `after` of the next request")


@router.get("", response_model=EventPage)
async def read_events(
    ctx: Caller,
    after: Annotated[
        str | None, Query(max_length=200, description="An answer's `next`, or `now`")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """In the journal's order. A 409 or 410 has the cursor to go on from in `next`."""

    def read(db: Connection) -> Response:
        page = feed.page(db, ctx.actor, after, limit, ctx.services.settings.archive_folder)
        events = [_event(row, entry, ctx.render) for row, entry in page.events]
        return answer(EventPage(events=events, next=str(page.next)))

    return await ctx.read(read)


def _event(row: FeedRow, entry: Entry, render: Render) -> CloudEvent:
    said = {"actor": entry.actor.name, "role": entry.actor.role, "text": render(entry.text)}
    return CloudEvent(
        id=f"{row.position}-{row.hash[:16]}",
        type=f"wayside.journal.{entry.kind}",
        subject=row.subject,
        time=entry.at,
        data=EntryDocument(**vars(entry) | said),
    )
