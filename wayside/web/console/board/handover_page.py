"""Shift handover: what is open at a post, the outgoing person's note, and the acceptance."""

import re
import secrets
from typing import Annotated

from fastapi import Path, Response
from sqlalchemy import Connection

from common.names import find
from common.parsing.times import parse_time
from common.text import LOCAL_ZONE, Text, joined, msg
from register import clock
from register.journals import handovers
from register.journals.handovers import OpenCase, OpenDuty
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.core.parties import Actor, Party, stations
from states.line.case import LineCase
from states.line.state import Tracked
from states.line.wording import CHOICES
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.paperwork import handover
from wayside.services.territories.desks import USUAL_COVER
from wayside.web.console.board.card_content import load_cases
from wayside.web.console.cases.actions import falls_to, in_order_of_doing
from wayside.web.console.cases.alarm_panel import AlarmPanel
from wayside.web.console.frame.request_context import (
    OUT_OF_DATE,
    Reader,
    SignedIn,
    Staff,
    UserContext,
)
from wayside.web.console.frame.routing import console_router, redirect

EARLIER_SHOWN = 20
# Loaded in one read transaction. More would keep a new alarm waiting for a connection.
_BATCH = 20
_ID = r"[0-9a-f]{16}"

Id = Annotated[str, Path(pattern=f"^{_ID}$")]

router = console_router("/handover")


@router.get("")
async def handover_page(ctx: Reader) -> Response:
    actor = ctx.actor
    recent = await ctx.read(handovers.recent)
    ours = [each for each in recent if handover.concerns(each, actor)]
    waiting = [each for each in ours if not each.end]
    on_duty, covers = actor.role in access.STAFF, ctx.services.desks.now.lasting(actor.role)
    own = ctx.account.territories
    worked = [*own, *(cover.territory for cover in covers if find(cover.desk, own))]
    return await ctx.page(
        "handover.html",
        on_duty=on_duty,
        posts=_posts(actor) if on_duty else "",
        own=next((each for each in waiting if handover.is_own(each, actor)), None),
        offered=[each for each in waiting if handover.may_accept(each, actor)],
        cases=await _open_cases(ctx, actor) if on_duty else [],
        earlier=[each for each in ours if each.end or not on_duty][:EARLIER_SHOWN],
        new_id=secrets.token_hex(8),
        covers=covers,
        coverable=[n for n in ctx.services.rules.current.territories if not find(n, worked)],
        usual_end=f"{(clock.now() + USUAL_COVER).astimezone(LOCAL_ZONE):%Y-%m-%dT%H:%M}",
    )


def _posts(actor: Actor) -> Text:
    desk = Party(role=actor.role, name=", ".join(actor.territories))
    return joined((party.title for party in ([desk] if desk.name else actor.parties)), ", ")


@router.post("/territories/cover")
async def cover(ctx: SignedIn) -> Response:
    until = parse_time(ctx.form["until"]) if ctx.form.get("until") else None
    await ctx.services.desks.cover(ctx.actor, ctx.form.get("territory", ""), until)
    return redirect("/handover")


@router.post("/territories/end")
async def end_cover(ctx: SignedIn) -> Response:
    await ctx.services.desks.end_cover(ctx.actor, ctx.form.get("territory", ""))
    return redirect("/handover")


@router.post("")
async def offer(ctx: Staff) -> Response:
    id, note = ctx.form.get("id", ""), ctx.form.get("note", "")
    if not re.fullmatch(_ID, id):
        raise Refusal(422, OUT_OF_DATE)
    cases = await _open_cases(ctx, ctx.actor)
    await ctx.write(handover.offer, id, ctx.account, note, cases, clock.now())
    return redirect("/handover")


@router.get("/{id}")
async def record_page(id: Id, ctx: SignedIn) -> Response:
    found = await ctx.read(handover.find, id, ctx.actor)
    cases = await ctx.read(handovers.cases_of, id)
    return await ctx.page("handover_record.html", handover=found, cases=cases)


@router.post("/{id}/accept")
async def accept(id: Id, ctx: SignedIn) -> Response:
    found = await ctx.read(handover.find, id, ctx.actor)
    cases, seen = await _open_cases(ctx, found.outgoing), set(ctx.form.get("seen", "").split())
    await ctx.write(lambda db: handover.accept(db, id, ctx.actor, cases, seen, clock.now()))
    return redirect(f"/handover/{id}")


@router.post("/{id}/withdraw")
async def withdraw(id: Id, ctx: SignedIn) -> Response:
    await ctx.write(lambda db: handover.withdraw(db, id, ctx.actor, clock.now()))
    return redirect("/handover")


async def _open_cases(ctx: UserContext, holder: Actor) -> list[OpenCase]:
    """What is on this person's board, in its order, then each branch line that is in use."""
    feed, holder = ctx.feed, ctx.services.desks.now.at_work(holder)
    viewer = feed.viewer(holder)
    on_board = [id for item in feed.board(viewer).items for id, _ in item.cases]
    lines = [id for id, c in feed.cases.items() if c.kind == LineCase.kind and viewer.keeps(c)]
    ids = list(dict.fromkeys([*on_board, *lines]))

    def is_handed_over(case: AnyCase) -> bool:
        if isinstance(case, LineCase) and case.state.id not in on_board:
            posts = [*case.parties(), *stations(case.line.staffed_stations)]
            return bool(holder.among(posts) and _on_the_line(case))
        return not case.state.closed_at

    def read(db: Connection, batch: list[str]) -> list[OpenCase]:
        cases = (case for id in batch for case in load_cases(db, ctx, [id]))
        return [_as_it_stands(case, holder) for case in cases if is_handed_over(case)]

    found: list[OpenCase] = []
    for start in range(0, len(ids), _BATCH):
        found += await ctx.read(read, ids[start : start + _BATCH])
    return found


def _as_it_stands(case: AnyCase, holder: Actor) -> OpenCase:
    duties = [
        OpenDuty(
            owner=duty.owing_desk.title,
            text=duty.text,
            due_at=duty.due_at,
            clause=duty.clause,
            own=falls_to(duty, holder),
        )
        for duty in in_order_of_doing(case)
    ]
    return OpenCase(
        id=case.state.id,
        headline=case.headline(),
        standing=_standing(case),
        duties=sorted(duties, key=lambda duty: not duty.own),
    )


def _standing(case: AnyCase) -> Text:
    """With every warning that the train's card has: the incoming person signs for these too."""
    stage = case.stages[case.stage()]
    if isinstance(case, LineCase):
        return joined([stage, *_on_the_line(case)], ". ")
    if not isinstance(case, AlarmCase):
        return stage
    panel = AlarmPanel(case)
    warnings = [*case.dangerous_goods(), *panel.incidents, *panel.cautions, *panel.block_signals]
    return joined([joined([stage, case.measures()], ". "), *warnings], " ")


def _on_the_line(case: LineCase) -> list[Text]:
    state = case.state
    named: list[tuple[Text, Tracked]] = [
        *((msg("Train {train}", train=each.number), each) for each in state.trains.values()),
        *((CHOICES[each.work], each) for each in state.permits.values()),
        *((CHOICES[each.kind], each) for each in state.faults.values()),
        *((msg("detached vehicles"), each) for each in state.detachments.values()),
    ]
    return [joined([name, case.status_of(item)], ": ") for name, item in named]
