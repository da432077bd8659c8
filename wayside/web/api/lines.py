"""Reading a branch line and reporting on it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from common.language import Render
from states.core.parties import Actor
from states.line.case import LineCase
from states.line.decisions import waits_for
from states.line.machines import LINE
from states.line.state import LineTrain
from wayside.services.cases.case_service import View
from wayside.web.api.documents import CaseDocument, answer, case_fields
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, IdempotencyKey, ReaderOrAdmin
from wayside.web.api.schema import reports_of

router = APIRouter(prefix="/api/v1/lines", tags=["lines"], responses=documented(401, 403, 422, 503))

Before = Annotated[int | None, Query(ge=1, le=2**53, description="`earlier` of the page before")]


class LineHeading(BaseModel):
    line: str
    name: str
    controller: str


class LineDocument(CaseDocument, LineHeading):
    held_by: list[str] = Field(description="The trains that hold the line")
    trains: list[dict[str, Any]]
    orders: list[dict[str, Any]]
    permits: list[dict[str, Any]]
    detachments: list[dict[str, Any]]
    faults: list[dict[str, Any]]
    events: list[dict[str, Any]]
    edit_waiting: bool = Field(description="An edited line file waits for the line to be at rest")
    earlier: int | None = Field(description="Give it as `before` for the journal's earlier page")


@router.get("")
async def list_lines(ctx: ReaderOrAdmin) -> list[LineHeading]:
    return [
        LineHeading(
            line=id, name=ctx.render(rules.line.name), controller=rules.line.controller.station
        )
        for id, rules in ctx.services.lines.rules.items()
    ]


@router.get("/{line}", response_model=LineDocument, responses=documented(404))
async def show_line(line: str, ctx: Caller, before: Before = None) -> Response:
    """The line as it is now, with the latest page of its journal."""
    view = await ctx.services.lines.view(line, ctx.actor, before)
    return answer(_document(view, ctx.actor, ctx.render))


@router.post(
    "/{line}/reports",
    response_model=LineDocument,
    responses=documented(404, 409, 413, 429),
    openapi_extra=reports_of(LineCase),
)
async def report_on_line(line: str, ctx: Caller, key: IdempotencyKey = None) -> Response:
    await ctx.services.lines.report(line, ctx.actor, await ctx.json(), key)
    return await show_line(line, ctx)


def _document(view: View, actor: Actor, render: Render) -> LineDocument:
    case = view.case
    assert isinstance(case, LineCase)
    state, fields = case.state, case_fields(case, view.journal, actor, render)
    groups = {
        name: [
            {"id": id} | item.model_dump(mode="json") for id, item in getattr(state, name).items()
        ]
        for name in ("orders", "permits", "detachments", "faults")
    }
    return LineDocument(
        **fields | groups | {"machines": {LINE.name: case.stage()}},
        line=case.line.id,
        name=render(case.line.name),
        controller=case.line.controller.station,
        held_by=[train.number for train in case.occupants()],
        trains=[_train(case, train, render) for train in state.trains.values()],
        events=[{"id": id, "text": render(event.text)} for id, event in state.events.items()],
        edit_waiting=state.next_line is not None,
        earlier=view.earlier,
    )


def _train(case: LineCase, train: LineTrain, render: Render) -> dict[str, Any]:
    """`missing` is what its authority still needs or, once it has it, what it must wait for."""
    fields = train.model_dump(mode="json", exclude={"authority", "heard_at"})
    missing = [render(text) for text in waits_for(case, train)]
    return fields | {"has_authority": train.authority is not None, "missing": missing}
