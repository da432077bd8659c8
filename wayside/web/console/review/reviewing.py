"""The review queue, and one case's verdicts, deadlines, comments and sign-off."""

import asyncio
from dataclasses import replace
from datetime import datetime
from typing import Any
from urllib.parse import quote

from fastapi import Response

from documents import off_loop
from register import clock
from review import notes, sign_offs
from review.checker.deadlines import judge_duties
from review.checker.verdicts import OUTCOMES
from review.evidence import bundle, wording
from review.evidence.integrity import Examined
from review.evidence.keys import load_signer
from review.evidence.signatures import OwnFile
from review.reports import selection
from review.train.pictures import NOTES
from review.train.reviewed_train import ReviewedTrain
from wayside.services.histories import history_archive
from wayside.services.review import sign_off
from wayside.web.console.frame.filters import PAGE_SIZE, filtered_page, names_in, one_page
from wayside.web.console.frame.request_context import Auditor, SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect
from wayside.web.console.review import charts
from wayside.web.console.review.review_filters import KIND_TITLES, QueueFilters
from wayside.web.periods import download

router = console_router("/review")


@router.get("")
async def queue(ctx: Auditor) -> Response:
    return await case_list(ctx, "review_queue.html")


async def case_list(ctx: UserContext, template: str) -> Response:
    """A page of the cases that the address's filters select, in the queue's order."""

    async def results(wanted: QueueFilters) -> dict[str, Any]:
        rows = await ctx.read(selection.queued, wanted.selection(), PAGE_SIZE + 1, wanted.after)
        figure = wanted.figure and QueueFilters.choices["figure"][wanted.figure]
        return one_page(rows, lambda row: row.case_id) | {"figure": figure}

    return await filtered_page(ctx, template, QueueFilters, results, **empty_case_list(ctx))


def empty_case_list(ctx: UserContext) -> dict[str, Any]:
    """What `review_cases.html` needs even if the filters are refused."""
    rules = ctx.services.rules.current
    lines = {id: line.name for id, line in rules.lines.items()}
    words = {"names": names_in(rules), "lines": lines, "kinds": KIND_TITLES}
    return words | {"rows": [], "last": None, "figure": None, "wanted": None}


@router.get("/{id}")
async def case_review(id: str, ctx: Auditor) -> Response:
    now = clock.now()
    found = await examined(ctx, id, now)
    case = found.stored
    # A damaged record may hold anything, so its train is not drawn.
    reviewed = None if found.problems else await asyncio.to_thread(ReviewedTrain.of, case, now)
    train = reviewed.timeline if reviewed else None
    duties = {case.id: found.verdicts}
    for other in train.alarms[1:] if train else ():
        duties[other.id] = list(judge_duties(replace(other, now=now)))
    return await ctx.page(
        "review_case.html",
        found=found,
        case=case,
        conclusion=wording.conclusion(found),
        archive_note=wording.archive_note(found),
        ruled=wording.worst_first(found.verdicts),
        timeline=charts.duty_timeline(duties, now),
        train=train,
        pictures=await asyncio.to_thread(reviewed.pictures, ctx.render) if reviewed else None,
        picture_notes=NOTES,
        amendment_note=wording.amendment_note(found),
        consequences=wording.consequences,
        outcomes=OUTCOMES,
        remarks=[note for note in case.notes if note.kind != "archived"],
        signed=notes.sign_off(case.notes, case.entries),
        obstacles=sign_off.missing_for_sign_off(case, ctx.actor),
        seen=sign_offs.last_change(case.entries),
        since_the_sign_off=wording.since_the_sign_off(found),
        difference_note=wording.difference_note(found),
    )


async def examined(ctx: UserContext, id: str, now: datetime) -> Examined:
    return await ctx.read(sign_off.examined, id, ctx.services.settings.archive_folder, now)


@router.post("/{id}/comments")
async def add_comment(id: str, ctx: SignedIn) -> Response:
    await ctx.write_later(sign_off.comment, id, ctx.actor, ctx.form.get("text", ""), clock.now())
    return redirect(f"/review/{quote(id)}")


@router.post("/{id}/sign-off")
async def sign_case_off(id: str, ctx: Auditor) -> Response:
    seen, words, now = ctx.form.get("seen", ""), ctx.form.get("text", ""), clock.now()
    found = await examined(ctx, id, now)
    await ctx.write_later(sign_off.sign_off, found, ctx.actor, seen, words, now)
    return redirect(f"/review/{quote(id)}")


@router.get("/{id}/evidence.zip")
async def evidence(id: str, ctx: Auditor) -> Response:
    services, settings = ctx.services, ctx.services.settings
    archives = settings.archive_folder
    if not (await ctx.read(sign_off.find_case, id, archives)).archive_file:
        await history_archive.archive_now(services.database, services.temporal, id)
    kept = await asyncio.to_thread(OwnFile, settings.checkpoint_file)
    found = await ctx.read(lambda db: bundle.gather(db, sign_off.find_case(db, id, archives), kept))
    signer = await asyncio.to_thread(load_signer, settings.key_file)
    about = (ctx.actor.name, clock.now(), ctx.language, settings.training)
    content = await off_loop(bundle.make_bundle, found, signer, *about)
    return download(content, f"{id}-evidence.zip", "application/zip")
