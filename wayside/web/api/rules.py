"""The rules in force, and the changes to them."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model, Name, Prose
from common.parsing.files import validated
from common.parsing.json_input import parse_json
from common.text import msg
from register import clock, rule_changes
from register.rule_changes import ChangeRecord
from wayside.auth import access
from wayside.services.rules.changes import MAX_PROPOSAL_BYTES, found
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, ReaderOrAdmin
from wayside.web.api.schema import body_of
from wayside.web.context import Context

router = APIRouter(prefix="/api/v1/rules", tags=["rules"], responses=documented(401, 403, 422, 503))


class Proposal(Model):
    files: dict[Name, str] = Field({}, max_length=2000, description="Each file's text, by name")
    remove: list[Name] = Field([], max_length=2000, description="Ids of sites and lines")
    start: LocalTime | None = Field(None, alias="from", description="Unset means once approved")
    note: Prose | None = None


class ChangeDocument(BaseModel):
    id: str
    status: str = Field(description="proposed, scheduled, effective, unapproved or withdrawn")
    items: list[str]
    note: str
    proposed_by: str
    proposed_at: datetime
    wanted_from: datetime | None
    approved_by: str | None
    withdrawn_by: str | None
    effective_at: datetime | None
    differences: list[str]
    warnings: list[str]
    replay: list[str]


class RulesDocument(BaseModel):
    version: str
    items: dict[str, str] = Field(description="The change that each came by, or `packaged`")
    changes: list[ChangeDocument] = Field(description="Newest first")


def _document(ctx: Context, record: ChangeRecord) -> ChangeDocument:
    texts = ("differences", "warnings", "replay")
    said = {name: list(map(ctx.render, getattr(record, name))) for name in texts}
    status = record.status(clock.now())
    return ChangeDocument(**dict(record) | said, status=status, items=list(record.texts))


@router.get("")
async def show_rules(
    ctx: ReaderOrAdmin, limit: Annotated[int, Query(ge=1, le=200)] = 20
) -> RulesDocument:
    rules, changes = ctx.services.rules.current, await ctx.read(rule_changes.newest, limit)
    return RulesDocument(
        version=rules.version,
        items={item: rules.origins.get(item, "packaged") for item in rules.texts},
        changes=[_document(ctx, record) for record in changes],
    )


@router.get("/files")
async def show_files(ctx: ReaderOrAdmin) -> dict[str, str]:
    """The text of each site, line and network file in force."""
    return ctx.services.rules.current.texts


@router.post(
    "/changes", status_code=201, responses=documented(409, 413), openapi_extra=body_of(Proposal)
)
async def propose_change(ctx: Caller) -> ChangeDocument:
    access.require(ctx.actor, "admin")
    body = await ctx.body(MAX_PROPOSAL_BYTES, msg("A change may have at most {most} bytes."))
    asked = validated(Proposal, parse_json(body), "request")
    record = await ctx.services.rule_changes.propose(
        ctx.actor, asked.files, asked.remove, asked.start, asked.note or ""
    )
    return _document(ctx, record)


@router.get("/changes/{change}", responses=documented(404))
async def show_change(change: str, ctx: ReaderOrAdmin) -> ChangeDocument:
    return _document(ctx, await ctx.read(found, change))


@router.post("/changes/{change}/approve", responses=documented(404, 409))
async def approve_change(change: str, ctx: Caller) -> ChangeDocument:
    """By an auditor or administrator who did not propose it."""
    return _document(ctx, await ctx.services.rule_changes.approve(ctx.actor, change))


@router.post("/changes/{change}/withdraw", responses=documented(404, 409))
async def withdraw_change(change: str, ctx: Caller) -> ChangeDocument:
    """Until it takes effect."""
    return _document(ctx, await ctx.services.rule_changes.withdraw(ctx.actor, change))


@router.post("/changes/{change}/undo", status_code=201, responses=documented(404, 409))
async def undo_change(change: str, ctx: Caller) -> ChangeDocument:
    """Proposes a new change, back to the files that this one replaced."""
    return _document(ctx, await ctx.services.rule_changes.undo(ctx.actor, change))
