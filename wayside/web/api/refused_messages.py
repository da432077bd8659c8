"""Detectors' messages that were refused. Each may be an alarm that nobody has acted on."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel

from register import clock
from register.intake import refused_messages
from wayside.auth import access
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, ReaderOrAdmin

MOST_SHOWN = 200

router = APIRouter(
    prefix="/api/v1/refused-messages", tags=["alarms"], responses=documented(401, 403, 422, 503)
)


class RefusedMessage(BaseModel):
    number: int
    received_at: datetime
    sender: str
    reason: str
    body: str
    seen_by: str | None


@router.get("")
async def list_refused(ctx: ReaderOrAdmin, unseen: bool = False) -> list[RefusedMessage]:
    """Newest first."""
    rows = await ctx.read(refused_messages.latest, MOST_SHOWN, unseen)
    return [
        RefusedMessage(**row._asdict() | {"reason": ctx.render(refused_messages.reason_of(row))})
        for row in rows
    ]


@router.post("/{number}/seen", status_code=204, response_class=Response)
async def mark_seen(number: Annotated[int, Path(ge=1, lt=2**63)], ctx: Caller) -> None:
    access.require(ctx.actor, *access.STAFF)
    await ctx.write(refused_messages.mark_seen, number, ctx.actor.name, clock.now())
