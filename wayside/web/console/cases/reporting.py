"""Turns a posted form into reports: once, only on what the page showed, and for the whole train."""

import asyncio
import json
import re
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Any

from fastapi import Response

from common.text import Text, msg
from register import clock
from states.alarm.case import AlarmCase
from states.alarm.reports.common import Corrected
from states.core.case import AnyCase
from states.core.common_reports import Acknowledged, DeliveryEnded, DeliveryFailed, Note
from states.core.parties import Actor
from states.core.records import Entry
from states.core.report import Report
from wayside.refusals import Refusal
from wayside.services.cases.case_service import View
from wayside.web.console.cases import corrections
from wayside.web.console.cases.actions import ALTERNATIVES, sounds
from wayside.web.console.cases.times_of_day import with_whole_times
from wayside.web.console.cases.trains import TRAIN_WIDE
from wayside.web.console.frame import forms, words
from wayside.web.console.frame.request_context import OUT_OF_DATE, SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

MOST_ALARMS_PER_TRAIN = 50
# Trains of a selection that are acknowledged side by side.
_AT_ONCE = 4
_VERSION = re.compile(r"([\w-]{1,60}):([0-9]{1,11})")
_ACKNOWLEDGED: dict[str, Any] = {"type": Acknowledged.type}

CHANGED = msg("The case has changed meanwhile, so nothing was recorded. Look again.")

router = console_router()


@router.post("/cases/{id}/reports")
async def report(id: str, ctx: SignedIn) -> Response:
    service = ctx.services.cases
    view = await service.view(id, ctx.actor)
    made = checked_report(view, ctx)
    others = _versions(ctx.form.get("also", ""))
    for other, seen in others.items() if made else ():
        if _has_bad_news(await service.view(other, ctx.actor), seen):
            raise Refusal(409, CHANGED)
    try:
        if made:
            await service.report(id, ctx.actor, *made)
    except Refusal as refusal:
        raise Refusal(refusal.status, *map(words.in_labels, refusal.reasons)) from None
    # Also after a repeated click: the first may have got no further than the first alarm.
    for other, seen in others.items():
        await _repeat(ctx, view.case, _body(view, ctx), other, seen)
    return redirect(ctx.form.get("back") or f"/cases/{id}")


@router.post("/acknowledge")
async def acknowledge(ctx: SignedIn) -> Response:
    """A row's own button names its train in `only`; else the selected rows count."""
    chosen = ctx.form.getlist("only") or ctx.form.getlist("selected")
    if not chosen:
        raise Refusal(422, msg("Select the trains to acknowledge."))
    turns = asyncio.Semaphore(_AT_ONCE)

    async def one(versions: dict[str, int]) -> Text | None:
        async with turns:
            return await _acknowledge_train(ctx, versions)

    trains = [_versions(train) for train in dict.fromkeys(chosen)]
    if left := [why for why in await asyncio.gather(*map(one, trains)) if why]:
        raise Refusal(409, *left[:10])
    return redirect(ctx.form.get("back"))


def checked_report(view: View, ctx: UserContext) -> tuple[dict[str, Any], str] | None:
    """The posted form as a report with its idempotency key; None if it is recorded already."""
    if kind := view.case.reports.get(ctx.form.get("type", "")):
        ctx.form = with_whole_times(kind, ctx.form, clock.now())
    body, seen = _body(view, ctx), ctx.form.get("seen", "")
    if not (seen.isdecimal() and len(seen) < 12):
        raise Refusal(422, OUT_OF_DATE)
    unseen = _entries_after(view, int(seen))
    kind = view.case.reports[body["type"]]
    # Only to refuse faulty fields by their labels.
    forms.parse(kind, ctx.form)
    made = kind.model_validate({name: value for name, value in body.items() if name != "type"})
    if _recorded(view.case, made, unseen, ctx.actor):
        return None
    if unseen and _overtaken(view, body, int(seen), ctx.actor):
        raise Refusal(409, CHANGED)
    return _keyed(view.case, body, int(seen))


def _body(view: View, ctx: UserContext) -> dict[str, Any]:
    kind = view.case.reports.get(ctx.form.get("type", ""))
    if kind is None or kind.internal:
        raise Refusal(422, msg("There is no such report."))
    body = {"type": kind.type, **forms.values_of(kind, ctx.form)}
    if "occurred_at" in body and isinstance(view.case, AlarmCase):
        at = _within_its_minute(view.case, body)
        if at != datetime.fromisoformat(body["occurred_at"]):
            body |= {"occurred_at": at.isoformat(), "to_the_minute": True}
    return body


def _within_its_minute(case: AlarmCase, body: dict[str, Any]) -> datetime:
    """People write whole minutes. The earlier steps of that same minute still came first."""
    typed = datetime.fromisoformat(body["occurred_at"])

    def step(report: dict[str, Any]) -> int:
        return getattr(case.reports[report["type"]], "step", 0)

    facts = [*case.state.facts, *(fact for other in case.state.run.alarms for fact in other.facts)]
    just_after = timedelta(microseconds=1)
    earlier = [fact.at + just_after for fact in facts if step(fact.report) < step(body)]
    return max([typed, *(at for at in earlier if at.replace(second=0, microsecond=0) == typed)])


def _keyed(case: AnyCase, body: dict[str, Any], seen: int) -> tuple[dict[str, Any], str]:
    """The same words on the same state of the case are one report, however often they come."""
    if "based_on" in case.reports[body["type"]].model_fields:
        body = body | {"based_on": seen}
    said = json.dumps([case.state.id, seen, body], sort_keys=True)
    return body, sha256(said.encode()).hexdigest()


def _versions(text: str) -> dict[str, int]:
    """Each case with the last entry that the page showed of it."""
    found = [_VERSION.fullmatch(word) for word in text.split()]
    if not all(found) or len(found) > MOST_ALARMS_PER_TRAIN:
        raise Refusal(422, OUT_OF_DATE)
    return {match[1]: int(match[2]) for match in found if match}


async def _repeat(
    ctx: UserContext, first: AnyCase, body: dict[str, Any], id: str, seen: int
) -> None:
    """What the same click means for another alarm on the card."""
    view = await ctx.services.cases.view(id, ctx.actor)
    case, actor = view.case, ctx.actor
    if not (isinstance(first, AlarmCase) and isinstance(case, AlarmCase)):
        return
    # A station's report also acknowledges. A dispatcher or an undertaking must do that apart.
    seeing_counts = actor.role == "station" or body["type"] == Acknowledged.type
    correcting = body["type"] == Corrected.type
    if correcting and (twin := corrections.twin_of(first, body["seq"], case, actor)):
        # Withdrawing the first report may itself have been news here.
        again, seen = body | {"seq": twin.seq}, case.state.seq
    elif _has_bad_news(view, seen):
        return
    elif _waits_for(case, body) and not case.judge(body, actor)[1].reasons:
        again = body
    elif seeing_counts and sounds(case, actor):
        again = _ACKNOWLEDGED
    else:
        return
    await ctx.services.cases.report(id, actor, *_keyed(case, again, seen))


def _waits_for(case: AnyCase, body: dict[str, Any]) -> bool:
    if body["type"] not in TRAIN_WIDE or body["type"] == Acknowledged.type:
        return False
    for duty in case.open_duties():
        named = {name: value for name, value in duty.values.items() if not isinstance(value, list)}
        answers = (duty.report, ALTERNATIVES.get(duty.report))
        if body["type"] in answers and all(body.get(n, v) == v for n, v in named.items()):
            return True
    return False


async def _acknowledge_train(ctx: UserContext, versions: dict[str, int]) -> Text | None:
    """Says why not, if the train was left unacknowledged."""
    service = ctx.services.cases
    views = {id: await service.view(id, ctx.actor) for id in versions}
    for id, view in views.items():
        if _has_bad_news(view, versions[id]):
            text = msg("{train} has changed meanwhile and was not acknowledged. Look again.")
            return text.fill(train=view.case.summary().train or id)
    for id, view in views.items():
        if sounds(view.case, ctx.actor):
            await service.report(id, ctx.actor, *_keyed(view.case, _ACKNOWLEDGED, versions[id]))
    return None


def _entries_after(view: View, seen: int) -> list[Entry]:
    return [entry for entry in view.journal if (entry.seq or 0) > seen]


def _recorded(case: AnyCase, made: Report[Any], unseen: list[Entry], actor: Actor) -> bool:
    data = {"type": made.type, **made.journal_fields(case)}
    return any(e.kind == "report" and e.actor == actor and _as_typed(e) == data for e in unseen)


def _as_typed(entry: Entry) -> dict[str, Any]:
    """A journalled report without what the server added."""
    return {n: v for n, v in entry.data.items() if n not in ("based_on", "received_at")}


def _overtaken(view: View, body: dict[str, Any], seen: int, actor: Actor) -> bool:
    """Whether the case has changed since the page was drawn, in a way that bears on this report.

    A report that the case would refuse is passed on anyway, so that the refusal is journalled.
    """
    if body["type"] == Note.type or view.case.judge(body, actor)[1].reasons:
        return False
    offered = {report.type for report in view.case.offers(actor)} | {Acknowledged.type}
    return not (body["type"] in offered or "occurred_at" in body) or _has_bad_news(view, seen)


def _has_bad_news(view: View, seen: int) -> bool:
    if isinstance(view.case, AlarmCase):
        return view.case.state.news_seq > seen
    return any(map(_is_bad_news, _entries_after(view, seen)))


def _is_bad_news(entry: Entry) -> bool:
    if entry.kind == "report" and entry.actor.role == "system":
        return entry.data["type"] not in (DeliveryFailed.type, DeliveryEnded.type)
    return entry.kind in ("incident", "violation")
