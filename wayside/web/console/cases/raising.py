"""Raising an alarm by hand, from a detector's own display or on a staff report."""

import json
import secrets
from dataclasses import replace
from hashlib import sha256
from typing import Annotated, Literal, Self

from fastapi import Path, Response
from pydantic import Field, StrictBool, model_validator

from common.fields import Axle, Direction, LocalTime, Model, Name, Prose
from common.text import label, msg
from register import clock
from rulebook.findings.alarm import MAX_FINDINGS, Alarm, Celsius
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.reports.stop import TrainStopped
from states.core.case import HISTORY_ONLY
from states.core.common_reports import Note
from states.core.parties import Actor
from states.core.records import Event
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.intake.spool.service import Spooled
from wayside.web.console.cases.times_of_day import with_whole_times
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import (
    OUT_OF_DATE,
    SignedIn,
    SignedInLately,
    UserContext,
)
from wayside.web.console.frame.routing import console_router, redirect

_OF_TRAIN = {"number", "freight", "undertaking", "destination"}
_OF_FINDING = {"level", "side", "part", "temperature_c", "vehicle"}
_CASE_ID = r"^[A-Z0-9-]{1,60}$"

router = console_router("/raise")


class ByHand(Model):
    detector: Name = Field(title=label("Detector"))
    level: Name = Field(title=label("Level"))
    axle: list[Axle] = Field([], max_length=MAX_FINDINGS, title=label("Axle"))
    number: Name | None = Field(None, title=label("Train number"))
    direction: Direction | None = Field(None, title=label("Direction"))
    side: Literal["left", "right"] | None = Field(None, title=label("Side"))
    source: Literal["display", "staff"] = Field("display", title=label("Source"))
    part: Literal["bearing", "brake"] | None = Field(None, title=label("Hot part"))
    temperature_c: Celsius | None = Field(None, title=label("Temperature (°C)"))
    vehicle: Name | None = Field(None, title=label("Vehicle number"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))
    destination: Name | None = Field(None, title=label("Destination"))
    freight: StrictBool | None = Field(None, title=label("Freight train"))
    note: Prose | None = Field(None, title=label("Note, such as who reported it"))
    detected_at: LocalTime | None = Field(None, title=label("Time of detection, if earlier"))
    stands_at: Name | None = Field(None, title=label("The train already stands at"))
    stopped_at: LocalTime | None = Field(None, title=label("It has stood since"))

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        now = clock.now()
        if self.stopped_at and not (self.stands_at and self.detected_at):
            raise ValueError(
                msg("With the time of the stop, give its place and the detection's time.")
            )
        if not (self.detected_at or now) <= (self.stopped_at or now) <= now:
            raise ValueError(
                msg("The detection must come before the stop, and neither in the future.")
            )
        return self

    def stop(self, by: Actor) -> Event | None:
        report = {"type": TrainStopped.type, "place": self.stands_at}
        report |= {"occurred_at": self.stopped_at.isoformat()} if self.stopped_at else {}
        return Event(id=secrets.token_hex(16), actor=by, report=report) if self.stands_at else None

    def noted(self, by: Actor) -> Event | None:
        report = {"type": Note.type, "text": self.note}
        return Event(id="note-when-raised", actor=by, report=report) if self.note else None

    def message(self, form_key: str) -> bytes:
        """The same form sent twice is one passage; with other words it is another."""
        key = sha256(f"{form_key}/{self.model_dump_json()}".encode()).hexdigest()[:16]
        return self._with_findings(
            detector=self.detector,
            passage=f"hand-{self.source}-{key}",
            detected_at=(self.detected_at or clock.now()).isoformat(),
            direction=self.direction,
            train=self.model_dump(include=_OF_TRAIN, exclude_none=True),
        )

    def repeat_of(self, alarm: Alarm) -> bytes:
        """A repeat adds its findings to the case, as when a detector sends one."""
        return self._with_findings(**alarm.model_dump(mode="json", exclude={"findings"}))

    def _with_findings(self, **alarm: object) -> bytes:
        finding = self.model_dump(include=_OF_FINDING, exclude_none=True)
        findings = [finding | {"axle": axle} for axle in dict.fromkeys(self.axle)] or [finding]
        return json.dumps(alarm | {"findings": findings}).encode()


@router.get("")
async def raise_page(ctx: SignedInLately) -> Response:
    return await _page(ctx, _sites(ctx))


@router.get("/spooled/{id}")
async def spooled_page(id: Annotated[str, Path(pattern=_CASE_ID)], ctx: SignedInLately) -> Response:
    access.require(ctx.actor, *access.STAFF)
    return await ctx.page("spooled.html", id=id)


@router.post("")
async def raise_alarm(ctx: SignedInLately) -> Response:
    typed = _typed(ctx, _sites(ctx))
    if not (key := ctx.form.get("key")):
        raise Refusal(422, OUT_OF_DATE)
    by = ctx.actor
    taken = await ctx.services.spool.take(typed.message(key), by, typed.stop(by), typed.noted(by))
    if isinstance(taken, Spooled):
        return redirect(f"/raise/spooled/{taken.case_id}")
    assert taken.case
    return redirect(f"/cases/{taken.case.state.id}")


@router.get("/{id}")
async def finding_page(id: str, ctx: SignedIn) -> Response:
    case = await _case(id, ctx)
    return await _page(ctx, [case.site], case)


@router.post("/{id}")
async def add_finding(id: str, ctx: SignedIn) -> Response:
    case = await _case(id, ctx)
    typed = _typed(ctx, [case.site])
    taken = await ctx.services.spool.take(typed.repeat_of(case.state.alarm), ctx.actor)
    return redirect(f"/raise/spooled/{id}" if isinstance(taken, Spooled) else f"/cases/{id}")


async def _page(ctx: UserContext, sites: list[Site], case: AlarmCase | None = None) -> Response:
    fields = {field.name: field for field in forms.fields_of(ByHand)}
    # Mostly there is one axle, so a phone should offer its number pad.
    fields["axle"] = replace(fields["axle"], kind="integer")
    fields["stands_at"] = replace(fields["stands_at"], suggestions=list(ctx.actor.posts))
    key = secrets.token_hex(16)
    return await ctx.page("raise.html", sites=sites, fields=fields, key=key, case=case)


def _typed(ctx: UserContext, sites: list[Site]) -> ByHand:
    typed = forms.parse(ByHand, with_whole_times(ByHand, ctx.form, clock.now()))
    if not any(site.id == typed.detector and typed.level in site.levels for site in sites):
        raise Refusal(422, msg("Choose one of your detectors and one of its levels."))
    return typed


async def _case(id: str, ctx: UserContext) -> AlarmCase:
    mine = {site.id for site in _sites(ctx)}
    case = (await ctx.services.cases.view(id, ctx.actor, AlarmCase.kind)).case
    assert isinstance(case, AlarmCase)
    if case.site.id not in mine:
        text = msg("Your post has no part in the alarms of {site}.", site=case.site.name)
        raise Refusal(403, text)
    if case.state.imported:
        raise Refusal(409, HISTORY_ONLY)
    return case


def _sites(ctx: UserContext) -> list[Site]:
    access.require(ctx.actor, *access.STAFF)
    return [site for site in ctx.services.sites.values() if access.may_raise(ctx.actor, site)]
