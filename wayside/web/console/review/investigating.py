"""An alarm at an earlier moment, as one post knew it; and a case's history beside its journal."""

import asyncio
from datetime import timedelta

from fastapi import Response
from pydantic import Field

from common.fields import LocalTime, Model, Name
from common.text import label, moment, msg
from register import clock
from review.evidence import wording
from review.evidence.readable_history import history_steps
from review.train import moments
from review.train.reviewed_train import ReviewedTrain
from states.core.duties import DUTY
from states.core.journal_reading import up_to
from wayside.refusals import Refusal
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Auditor
from wayside.web.console.frame.routing import console_router
from wayside.web.console.review.reviewing import examined

HISTORY_PAGE = 300

router = console_router("/review")


class MomentWanted(Model):
    seq: int | None = Field(None, ge=1, le=2**31, title=label("After the event"))
    at: LocalTime | None = Field(None, title=label("Or at the time"))
    post: Name | None = Field(None, title=label("Post"))


@router.get("/{id}/moment")
async def moment_page(id: str, ctx: Auditor) -> Response:
    found = await examined(ctx, id, clock.now())
    if found.problems:
        raise Refusal(409, wording.conclusion(found))
    if not (train := await asyncio.to_thread(ReviewedTrain.of, found.stored, clock.now())):
        raise Refusal(404, msg("There is no such page."))
    wanted, then, reasons = MomentWanted(), None, []
    try:
        wanted = forms.parse(MomentWanted, ctx.request.query_params)
        then = await asyncio.to_thread(_moment, train, wanted)
    except Refusal as refusal:
        reasons = refusal.reasons
    events = moments.heads_of_events(found.stored.entries)
    posts = [lane.party for lane in train.lanes()]
    post = next((party for party in posts if party.key == wanted.post), None)
    passed = [event.seq for event in events if then and (event.seq or 0) <= then.case.state.seq]
    return await ctx.page(
        "review_moment.html",
        422 if reasons else 200,
        case=found.stored,
        then=then,
        reasons=reasons,
        typed=ctx.request.query_params.get("at", ""),
        events=events,
        passed=passed,
        posts=posts,
        post=post,
        statuses=DUTY.states,
    )


def _moment(train: ReviewedTrain, wanted: MomentWanted) -> moments.Moment:
    entries = train.stored.entries
    if wanted.at:
        # Pages show whole seconds, so a typed time means the end of its second.
        at = wanted.at + timedelta(microseconds=999_999 - wanted.at.microsecond)
        if at < entries[0].at:
            raise Refusal(422, msg("The case opened only at {time}.", time=moment(entries[0].at)))
        return moments.moment_of(train, moments.by_time(entries, at), at)
    if not (known := up_to(entries, wanted.seq or 1)):
        raise Refusal(422, msg("The journal has the entries 1 to {last}.", last=train.stored.seq))
    return moments.moment_of(train, known, known[-1].at)


@router.get("/{id}/history")
async def history_page(id: str, ctx: Auditor, page: int = 1) -> Response:
    found = await examined(ctx, id, clock.now())
    unreadable = any(problem.what == "unreadable" for problem in found.problems)
    steps = [] if unreadable else await asyncio.to_thread(history_steps, found)
    first = (max(page, 1) - 1) * HISTORY_PAGE
    return await ctx.page(
        "review_history.html",
        found=found,
        case=found.stored,
        steps=steps[first : first + HISTORY_PAGE],
        differences=sum(bool(step.differences) for step in steps),
        page=max(page, 1),
        more=len(steps) > first + HISTORY_PAGE,
        archive_note=wording.archive_note(found),
    )
