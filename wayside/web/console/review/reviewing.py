"""The review queue, and one case's verdicts, deadlines, comments and sign-off."""

import asyncio
from dataclasses import replace
from datetime import datetime
from urllib.parse import quote, urlencode

from fastapi import Response

from documents import off_loop
from register import clock
from register.database import LATER
from review import notes, sign_offs
from review.checker.deadlines import judge_duties
from review.checker.verdicts import OUTCOMES
from review.evidence import bundle, report_pdf
from review.evidence.integrity import Examined
from review.evidence.keys import load_signer
from review.evidence.signatures import OwnFile
from review.reports import selection
from review.train.pictures import NOTES
from review.train.reviewed_train import ReviewedTrain
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.histories import history_archive
from wayside.services.review import sign_off
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect
from wayside.web.console.review import charts, review_filters
from wayside.web.periods import download

PAGE_SIZE = 25

router = console_router("/review")


@router.get("")
async def queue(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    return await case_list(ctx, "review_queue.html")


async def case_list(ctx: UserContext, template: str) -> Response:
    """A page of the cases that the address's filters select, in the queue's order."""
    asked, rows, reasons = ctx.request.query_params, [], []
    wanted = None
    try:
        wanted = review_filters.parse(review_filters.QueueFilters, asked)
        read = ctx.services.database.read
        rows = await read(selection.queued, wanted.selection(), PAGE_SIZE + 1, wanted.after)
    except Refusal as refusal:
        reasons = refusal.reasons
    kept = {name: value for name, value in asked.items() if value and name != "after"}
    return await ctx.page(
        template,
        422 if reasons else 200,
        fields=review_filters.fields(review_filters.QueueFilters, ctx, asked),
        reasons=reasons,
        wanted=wanted,
        figure=selection.FIGURES[wanted.figure][0] if wanted and wanted.figure else None,
        rows=rows[:PAGE_SIZE],
        names=review_filters.names(ctx),
        lines={id: rules.line.name for id, rules in ctx.services.lines.rules.items()},
        kinds=review_filters.KIND_TITLES,
        query=urlencode(kept),
        paged="after" in asked,
        last=rows[PAGE_SIZE - 1].case_id if len(rows) > PAGE_SIZE else None,
    )


@router.get("/{id}")
async def case_review(id: str, ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    now = clock.now()
    found = await examined(ctx, id, now)
    case = found.stored
    # A damaged record may hold anything, so only what was checked for printing is shown of it.
    reviewed = None if found.problems else await asyncio.to_thread(ReviewedTrain.of, case, now)
    train = reviewed.timeline if reviewed else None
    duties = {case.id: found.verdicts}
    for other in train.alarms[1:] if train else ():
        duties[other.id] = list(judge_duties(replace(other, now=now)))
    return await ctx.page(
        "review_case.html",
        found=found,
        case=case,
        conclusion=report_pdf.conclusion(found),
        archive_note=report_pdf.archive_note(found),
        ruled=report_pdf.worst_first(found.verdicts),
        timeline=charts.duty_timeline(duties, now),
        train=train,
        pictures=await asyncio.to_thread(reviewed.pictures, ctx.render) if reviewed else None,
        picture_notes=NOTES,
        amendment_note=report_pdf.amendment_note(found),
        consequences=report_pdf.consequences,
        outcomes=OUTCOMES,
        remarks=[note for note in case.notes if note.kind != "archived"],
        signed=notes.sign_off(case.notes, case.entries),
        obstacles=sign_off.missing_for_sign_off(case, ctx.actor),
        seen=sign_offs.last_change(case.entries),
        since_the_sign_off=report_pdf.since_the_sign_off(found),
        difference_note=report_pdf.difference_note(found),
    )


async def examined(ctx: UserContext, id: str, now: datetime) -> Examined:
    archives = ctx.services.settings.archive_folder
    return await ctx.services.database.read(sign_off.examined, id, archives, now)


@router.post("/{id}/comments")
async def add_comment(id: str, ctx: SignedIn) -> Response:
    words, now = ctx.form.get("text", ""), clock.now()
    write = ctx.services.database.write
    await write(lambda db: sign_off.comment(db, id, ctx.actor, words, now), LATER)
    return redirect(f"/review/{quote(id)}")


@router.post("/{id}/sign-off")
async def sign_case_off(id: str, ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    seen, words, now = ctx.form.get("seen", ""), ctx.form.get("text", ""), clock.now()
    write = ctx.services.database.write
    found = await examined(ctx, id, now)
    await write(lambda db: sign_off.sign_off(db, found, ctx.actor, seen, words, now), LATER)
    return redirect(f"/review/{quote(id)}")


@router.get("/{id}/evidence.zip")
async def evidence(id: str, ctx: SignedIn) -> Response:
    access.require(ctx.actor, "auditor")
    services, settings = ctx.services, ctx.services.settings
    archives = settings.archive_folder
    if not (await services.database.read(sign_off.find_case, id, archives)).archive_file:
        await history_archive.archive_now(services.database, services.temporal, id)
    kept = await asyncio.to_thread(OwnFile, settings.checkpoint_file)
    found = await services.database.read(
        lambda db: bundle.gather(db, sign_off.find_case(db, id, archives), kept)
    )
    signer = await asyncio.to_thread(load_signer, settings.key_file)
    about = (ctx.actor.name, clock.now(), ctx.language, settings.training)
    content = await off_loop(bundle.make_bundle, found, signer, *about)
    return download(content, f"{id}-evidence.zip", "application/zip")
