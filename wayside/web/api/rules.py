"""The rules in force, and the changes to them."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from common.fields import LocalTime, Model, Name, Prose
from common.parsing.files import validated
from common.parsing.json_input import parse_json
from common.text import msg
from register import clock, rule_changes
from register.rule_changes import Record
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.rules.changes import MAX_PROPOSAL_BYTES, found
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, read_body, render_for, services_of
from wayside.web.api.schema import body_of

router = APIRouter(prefix="/api/v1/rules", tags=["rules"], responses=documented(401, 403, 422, 503))

READERS = (*access.READERS, "admin")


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


def _document(request: Request, record: Record) -> ChangeDocument:
    render = render_for(request)
    texts = ("differences", "warnings", "replay")
    said = {name: list(map(render, getattr(record, name))) for name in texts}
    status = record.status(clock.now())
    return ChangeDocument(**dict(record) | said, status=status, items=list(record.texts))


@router.get("")
async def show_rules(
    request: Request, caller: Caller, limit: Annotated[int, Query(ge=1, le=200)] = 20
) -> RulesDocument:
    access.require(caller, *READERS)
    services = services_of(request)
    rules, changes = (
        services.rules.current,
        await services.database.read(rule_changes.newest, limit),
    )
    return RulesDocument(
        version=rules.version,
        items={item: rules.origins.get(item, "packaged") for item in rules.texts},
        changes=[_document(request, record) for record in changes],
    )


@router.get("/files")
async def show_files(request: Request, caller: Caller) -> dict[str, str]:
    """The text of each site, line and network file in force."""
    access.require(caller, *READERS)
    return services_of(request).rules.current.texts


@router.post(
    "/changes", status_code=201, responses=documented(409, 413), openapi_extra=body_of(Proposal)
)
async def propose_change(request: Request, caller: Caller) -> ChangeDocument:
    access.require(caller, "admin")
    if len(body := await read_body(request, MAX_PROPOSAL_BYTES)) > MAX_PROPOSAL_BYTES:
        raise Refusal(413, msg("A change may have at most {most} bytes.", most=MAX_PROPOSAL_BYTES))
    asked = validated(Proposal, parse_json(body), "request")
    record = await services_of(request).rule_changes.propose(
        caller, asked.files, asked.remove, asked.start, asked.note or ""
    )
    return _document(request, record)


@router.get("/changes/{change}", responses=documented(404))
async def show_change(change: str, request: Request, caller: Caller) -> ChangeDocument:
    access.require(caller, *READERS)
    return _document(request, await services_of(request).database.read(found, change))


@router.post("/changes/{change}/approve", responses=documented(404, 409))
async def approve_change(change: str, request: Request, caller: Caller) -> ChangeDocument:
    """By an auditor or administrator who did not propose it."""
    return _document(request, await services_of(request).rule_changes.approve(caller, change))


@router.post("/changes/{change}/withdraw", responses=documented(404, 409))
async def withdraw_change(change: str, request: Request, caller: Caller) -> ChangeDocument:
    """Until it takes effect."""
    return _document(request, await services_of(request).rule_changes.withdraw(caller, change))


@router.post("/changes/{change}/undo", status_code=201, responses=documented(404, 409))
async def undo_change(change: str, request: Request, caller: Caller) -> ChangeDocument:
    """Proposes a new change, back to the files that this one replaced."""
    return _document(request, await services_of(request).rule_changes.undo(caller, change))
