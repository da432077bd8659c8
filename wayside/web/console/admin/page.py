"""The administrator's set-up page. What would keep an alarm from a person comes first."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastapi import Response
from sqlalchemy import Connection

from activities.contacts import Contact
from common.names import find, fold
from common.text import Text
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
from wayside.web.context import Context

CHANGES_SHOWN = 20

router = console_router()


@router.get("/accounts")
async def setup_page(ctx: Admin) -> Response:
    typed = ctx.request.query_params.get("before", "")
    before = int(typed) if typed.isdecimal() and len(typed) < 10 else None
    try:
        file, unreadable = await asyncio.to_thread(ContactFile, ctx.services.settings), []
    except Refusal as refusal:
        file, unreadable = None, refusal.reasons
    contacts = file.contacts if file else []
    stations = sorted(ctx.services.rules.current.stations)
    return await ctx.page(
        "accounts.html",
        **await ctx.read(_from_the_register, ctx, contacts, stations, unreadable, before),
        fields=[
            replace(field, suggestions=stations) if field.name == "posts" else field
            for field in forms.fields_of(NewAccount)
        ],
        contact_file=file,
        contacts=[
            (contact_forms.title(c), contact_forms.channels(c), c, _contact_fields(dict(c)))
            for c in contacts
        ],
        contact_fields=_contact_fields({}),
    )


def _from_the_register(
    db: Connection,
    ctx: Context,
    contacts: list[Contact],
    stations: list[str],
    unreadable: Sequence[Text],
    before: int | None,
) -> dict[str, Any]:
    services, settings = ctx.services, ctx.services.settings
    detectors = setup_checks.detectors(db, services.rules.current.sites, settings.advisories.silent)
    channels = setup_checks.channels(db, services.delivery_service.adapters, settings)
    changes, earlier = setup_log.page(db, CHANGES_SHOWN, before)
    return {
        "warnings": [
            *setup_checks.without_account(db, contacts, stations),
            *unreadable,
            *(each.text for each in setup_findings.lasting(db) if each.kind != "unworked_post"),
            *setup_checks.unreached(
                db, ctx.contacts, contacts, stations, bool(settings.public_url)
            ),
            *(each.warning for each in (*channels, *detectors) if each.trouble),
        ],
        "rows": _account_rows(db, stations),
        "trials": trials.by_contact(db),
        "detectors": detectors,
        "channels": channels,
        "changes": changes,
        "earlier": earlier,
    }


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
