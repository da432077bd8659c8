"""Each detector's state, with its open cases and what can be reported about it."""

from collections.abc import Collection
from secrets import token_hex

from fastapi import Response
from sqlalchemy import Connection

from common.errors import BadInput, reasons
from common.text import Text, msg
from register import clock
from register.cases import detector_cases
from register.intake import readings
from rulebook.rules.closures import closure_table, closures_of
from rulebook.rules.site import Site
from states.core.case import AnyCase
from states.core.common_reports import Note
from states.core.records import Event
from states.detector.fault import Fault
from states.detector.outage_facts import Span
from wayside.refusals import Refusal
from wayside.services.detectors import maintenance
from wayside.services.detectors.condition import STATES, Condition, conditions
from wayside.web.console.cases.actions import actions_for
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Reader, SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

PASSAGES_SHOWN, CLOSED_SHOWN, OPEN_SHOWN = 10, 10, 30

UNTROUBLED = ("in_service", "never_heard", "not_watched")

_TONES = dict.fromkeys(UNTROUBLED, "") | {"faulty": "warn", "suspect": "warn"}
_SHARED = {"states": STATES, "tones": _TONES, "no_rule": maintenance.NO_RULE}

_LONGEST_NOTE = 2000

router = console_router("/detectors")


async def _conditions(ctx: UserContext, sites: Collection[Site]) -> list[Condition]:
    return await ctx.read(conditions, sites, ctx.services.settings.advisories.silent, clock.now())


@router.get("")
async def detectors(ctx: Reader) -> Response:
    found = await _conditions(ctx, ctx.services.sites.values())
    watch = [f"kind/{kind}" for kind in detector_cases.KINDS]
    return await ctx.page("detectors.html", detectors=found, watch=watch, **_SHARED)


@router.get("/{id}")
async def detector(id: str, ctx: Reader) -> Response:
    [found] = await _conditions(ctx, [ctx.services.maintenance.site_of(id)])
    site, cases = found.site, found.cases[:OPEN_SHOWN]
    return await ctx.page(
        "detector.html",
        detector=found,
        cases=[(case, actions_for(case, ctx.actor, ctx.contacts)) for case in cases],
        closed=await ctx.read(_closed, site.id),
        passages=await ctx.read(readings.of_detector, site.id, PASSAGES_SHOWN),
        may_act=maintenance.looks_after(ctx.actor, site),
        fault_fields=forms.fields_of(Fault),
        closure_fields=forms.fields_of(Span),
        watch=[f"subject/{site.id}"],
        **_SHARED,
    )


def _closed(db: Connection, detector: str) -> list[AnyCase]:
    found: list[AnyCase] = [
        case
        for kind in detector_cases.KINDS
        for case in detector_cases.latest(db, kind, detector, OPEN_SHOWN)
        if case.state.closed_at
    ]
    return sorted(found, key=lambda case: case.state.closed_at, reverse=True)[:CLOSED_SHOWN]


@router.post("/{id}/faults")
async def report_fault(id: str, ctx: SignedIn) -> Response:
    site, fault = ctx.services.maintenance.site_of(id), forms.parse(Fault, ctx.form)
    await ctx.services.maintenance.open_fault(site, fault, ctx.actor)
    return redirect(f"/detectors/{site.id}")


@router.post("/{id}/outages")
async def plan_outage(id: str, ctx: SignedIn) -> Response:
    site = ctx.services.maintenance.site_of(id)
    table = ctx.form.get("table", "").strip()
    spans, columns = _pasted(table) if table else ([forms.parse(Span, ctx.form)], [])
    planned = await ctx.services.maintenance.plan_outages(site, spans, ctx.actor)
    if not planned.ids:
        raise Refusal(409, msg("Nothing was planned: every closure given is over, or was served."))
    # So that whoever reads the outage can see which columns its times were taken from.
    note = {"type": Note.type, "text": "; ".join(map(ctx.render, columns))[:_LONGEST_NOTE]}
    for outage in planned.ids if columns else ():
        await ctx.services.cases.post(outage, Event(id=token_hex(16), report=note, actor=ctx.actor))
    return redirect(f"/detectors/{site.id}")


def _pasted(text: str) -> tuple[list[Span], list[Text]]:
    """The closures, and which column was taken for what."""
    try:
        table = closure_table(text.encode())
        spans = [Span(start=c.start, end=c.end) for c in closures_of(table)]
        return spans, list(table.header.account())
    except BadInput as error:
        advice = msg(
            "The table could not be read. It needs the headings start and end, times like "
            "2026-03-02 10:15, and each end after its start."
        )
        raise Refusal(422, advice, *reasons(error)) from None
