"""What a card says of a train or another case, on the board and on the case's page."""

from typing import Any

from sqlalchemy import Connection

from register.cases import cases
from register.cases.views import view_for
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.line.case import LineCase
from wayside.auth import access
from wayside.web.console.board.overview import owed_in
from wayside.web.console.cases import corrections
from wayside.web.console.cases.actions import actions_for
from wayside.web.console.cases.line_forms import LineForms
from wayside.web.console.cases.remarks import remarks_on
from wayside.web.console.cases.silent_parties import silent_parties
from wayside.web.console.cases.trains import TrainPanel
from wayside.web.console.frame.request_context import UserContext


def card_context(db: Connection, ctx: UserContext, members: list[AnyCase]) -> dict[str, Any]:
    """What `card_body.html` needs."""
    case, train = members[0], train_of(members)
    if train:
        actions = train.actions(ctx.actor, ctx.contacts)
    elif isinstance(case, LineCase):
        actions = LineForms(case, ctx.actor).next_actions(ctx.contacts)
    else:
        actions = actions_for(case, ctx.actor, ctx.contacts)
    return {
        "case": case,
        "train": train,
        "actor": ctx.actor,
        "actions": actions,
        "owed": owed_in(members, ctx.actor),
        "undo": corrections.last_undo(case, train, ctx.actor, ctx.render),
        "silent": silent_parties(db, members, ctx.actor, ctx.services.delivery_service),
        "remarks": train and remarks_on(db, _with_closed(db, ctx, train), ctx.actor, ctx.contacts),
    }


def _with_closed(db: Connection, ctx: UserContext, train: TrainPanel) -> list[AlarmCase]:
    every = {other.id for case in train.cases for other in case.state.run.alarms}
    closed = load_cases(db, ctx, sorted(every - {case.state.id for case in train.cases}))
    return [*train.cases, *(case for case in closed if isinstance(case, AlarmCase))]


def load_cases(db: Connection, ctx: UserContext, ids: list[str]) -> list[AnyCase]:
    """Those that this person may read, the most urgent first."""
    found = [stored for id in ids if (stored := cases.load(db, id))]
    members = [
        view.case
        for stored in found
        if access.may_read(ctx.actor, stored)
        if (view := view_for(db, ctx.actor, stored.case))
    ]
    return sorted(members, key=_weight) if len(members) > 1 else members


def _weight(case: AnyCase) -> tuple[object, ...]:
    summary = case.summary()
    return -summary.urgency, summary.clearance == "cleared", case.state.opened_at


def train_of(members: list[AnyCase]) -> TrainPanel | None:
    alarms = [case for case in members if isinstance(case, AlarmCase)]
    return TrainPanel(alarms) if alarms else None
