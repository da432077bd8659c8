"""The administrator's set-up page. What would keep an alarm from a person comes first."""

import asyncio
from dataclasses import replace
from typing import Any

from fastapi import Response
from sqlalchemy import Connection

from common.names import find, fold
from register.access import accounts, sessions
from register.health import setup_findings
from register.journals import setup_log
from register.people import trials
from states.core.parties import Actor
from wayside.refusals import Refusal
from wayside.services.setup.contact_editing import ContactFile
from wayside.web.console.admin import contact_forms, setup_checks
from wayside.web.console.admin.account_forms import NewAccount
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Admin
from wayside.web.console.frame.routing import console_router

CHANGES_SHOWN = 20

router = console_router()


@router.get("/accounts")
async def setup_page(ctx: Admin) -> Response:
    typed = ctx.request.query_params.get("before", "")
    before = int(typed) if typed.isdecimal() and len(typed) < 10 else None
    services, settings = ctx.services, ctx.services.settings
    try:
        file, unreadable = await asyncio.to_thread(ContactFile, settings), []
    except Refusal as refusal:
        file, unreadable = None, refusal.reasons
    rules, contacts = services.rules.current, file.contacts if file else []
    stations = sorted(rules.stations)
    detectors = await ctx.read(setup_checks.detectors, rules.sites, settings.advisories.silent)
    channels = await ctx.read(setup_checks.channels, services.delivery_service.adapters, settings)
    has_links = bool(settings.public_url)
    warnings = [
        *await ctx.read(setup_checks.without_account, contacts, stations),
        *unreadable,
        *(f.text for f in await ctx.read(setup_findings.lasting) if f.kind != "unworked_post"),
        *await ctx.read(setup_checks.unreached, ctx.contacts, contacts, stations, has_links),
        *(each.warning for each in (*channels, *detectors) if each.trouble),
    ]
    changes, earlier = await ctx.read(setup_log.page, CHANGES_SHOWN, before)
    return await ctx.page(
        "accounts.html",
        warnings=warnings,
        rows=await ctx.read(_account_rows, stations),
        fields=[
            replace(field, suggestions=stations) if field.name == "posts" else field
            for field in forms.fields_of(NewAccount)
        ],
        contact_file=file,
        contacts=[
            (contact_forms.title(c), contact_forms.channels(c), c, _contact_fields(dict(c)))
            for c in contacts
        ],
        trials=await ctx.read(trials.by_contact),
        contact_fields=_contact_fields({}),
        detectors=detectors,
        channels=channels,
        changes=changes,
        earlier=earlier,
    )


def _account_rows(db: Connection, stations: list[str]) -> list[dict[str, Any]]:
    passwords, tokens = sessions.with_password(db), accounts.token_counts(db)
    return [
        {
            "id": f"account-{fold(actor.name)}",
            "actor": actor,
            "disabled": disabled,
            # A misspelt post would get no stop order.
            "unknown_posts": [post for post in actor.posts if not find(post, stations)],
            "password": fold(actor.name) in passwords,
            "tokens": tokens.get(fold(actor.name), 0),
            "fields": _account_fields(actor),
        }
        for actor, disabled in accounts.everyone(db)
    ]


def _account_fields(actor: Actor) -> list[forms.Field]:
    fields = forms.fields_of(NewAccount, dict(actor))
    return [replace(field, hidden=field.name == "name") for field in fields]


def _contact_fields(values: dict[str, Any]) -> list[forms.Field]:
    fields = forms.fields_of(contact_forms.ContactForm, values)
    return [replace(field, kind="list") if field.name == "role" else field for field in fields]
