"""A branch line's page: its picture, who holds it, what is open, and the next actions."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query, Response

from common.text import Text, msg
from states.line import decisions, wording
from states.line.case import LineCase
from states.line.state import LineTrain, Tracked
from wayside.services.cases.case_service import View
from wayside.web.console.board.case_page import is_event
from wayside.web.console.cases import corrections
from wayside.web.console.cases.actions import Action, in_order_of_doing
from wayside.web.console.cases.line_forms import LineForms
from wayside.web.console.cases.reporting import checked_report
from wayside.web.console.frame.request_context import Reader, SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

router = console_router("/lines")

# What can be begun without a train or a permit to start from.
_NEW = (
    (msg("Trains"), ("order_written", "order_dictated", "ready", "departed")),
    (
        msg("Permits to work"),
        ("shunting_permitted", "maintenance_permitted", "work_permitted", "closure_consented"),
    ),
    (
        msg("Faults and events"),
        ("fault_reported", "vehicle_detached", "line_obstructed", "extraordinary_event", "note"),
    ),
)


@dataclass
class TrainRow:
    train: LineTrain
    waits_for: list[Text]
    # The form that gives it authority, if that can be given and no duty shows the form already.
    next: Action | None
    actions: list[Action]


@dataclass
class ItemRow:
    id: int
    title: Text
    item: Tracked
    actions: list[Action]


@router.get("")
async def lines(ctx: Reader) -> Response:
    known = ctx.services.lines.rules
    if len(known) == 1:
        return redirect(f"/lines/{next(iter(known))}")
    return await ctx.page("lines.html", lines=[rules.line for rules in known.values()])


@router.get("/{line}")
async def line_page(
    line: str, ctx: SignedIn, before: Annotated[int | None, Query(ge=1, le=2**53)] = None
) -> Response:
    view = await ctx.services.lines.view(line, ctx.actor, before)
    links = await ctx.services.links.revocable(view.case, ctx.actor)
    return await ctx.page("line.html", **_context(view, ctx), before=before, links=links, photos=[])


@router.post("/{line}/reports")
async def report(line: str, ctx: SignedIn) -> Response:
    lines = ctx.services.lines
    view = await lines.view(line, ctx.actor)
    if made := checked_report(view, ctx):
        await lines.report(line, ctx.actor, *made)
    return redirect(ctx.form.get("back") or f"/lines/{line}")


def _context(view: View, ctx: UserContext) -> dict[str, Any]:
    case = view.case
    assert isinstance(case, LineCase)
    forms = LineForms(case, ctx.actor)
    actions = forms.next_actions(ctx.contacts)
    placed = {step.action.id for step in actions.steps if step.action}
    trains = sorted(case.state.trains.values(), key=lambda train: not train.holds_line)
    return {
        "case": case,
        "actions": actions,
        "others_owe": [
            duty
            for duty in in_order_of_doing(case)
            if all(duty is not step.duty for step in actions.steps)
        ],
        "check_in": next(iter(forms.blank("checked_in")), None),
        "trains": [_train_row(forms, train, placed) for train in trains if not case.stale(train)],
        "groups": _groups(forms, placed),
        "new": [(title, forms.blank(*types)) for title, types in _NEW if forms.blank(*types)],
        "timeline": list(filter(is_event, reversed(view.journal))),
        "undo": next(iter(corrections.latest_undo(case, ctx.actor, ctx.render).values()), None),
        "withdrawn": corrections.withdrawn_in(view.journal),
        "earlier": view.earlier,
        "watch": [f"subject/{case.line.id}"],
    }


def _train_row(forms: LineForms, train: LineTrain, placed: set[str]) -> TrainRow:
    waits_for = decisions.waits_for(forms.case, train)
    actions = [action for action in forms.for_train(train) if action.id not in placed]
    free = not (waits_for or train.holds_line)
    first = next((a for a in actions if a.type == "authorised" and free), None)
    return TrainRow(train, waits_for, first, [a for a in actions if a is not first])


def _groups(forms: LineForms, placed: set[str]) -> list[tuple[str, Text, list[ItemRow]]]:
    line, state = forms.case.line, forms.case.state
    groups: list[tuple[str, Text, dict[int, Any], Any]] = [
        ("permit", msg("Open permits"), state.permits, wording.permit_title),
        ("order", msg("Orders to crews"), state.orders, wording.order_title),
        ("detachment", msg("Unplanned detachment"), state.detachments, wording.detachment_title),
        ("fault", msg("Open faults"), state.faults, wording.fault_title),
    ]

    def row(about: str, id: int, title: Text, item: Tracked) -> ItemRow:
        return ItemRow(
            id, title, item, [a for a in forms.for_item(about, id) if a.id not in placed]
        )

    return [
        (about, heading, [row(about, id, title(line, item), item) for id, item in items.items()])
        for about, heading, items, title in groups
    ]
