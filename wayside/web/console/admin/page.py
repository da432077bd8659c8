"""The administrator's set-up page. What would keep an alarm from a person comes first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from fastapi import Response
from sqlalchemy import Connection, func, select

from activities.adapters.gateway import Gateway
from activities.contacts import ANY_OTHER, Contact
from common.names import find, fold
from common.text import Text, listed, moment, msg
from register import clock
from register.access import accounts, sessions
from register.cases import cases
from register.delivery.channel_state import channel_state
from register.health import setup_findings
from register.journals import setup_log
from register.people import trials
from register.tables.cases import cases as case_rows
from states.core import parties
from states.core.parties import Actor
from wayside.auth import access, staffing
from wayside.auth.undertaking_names import nearly_the_same
from wayside.refusals import Refusal
from wayside.services.container import Services
from wayside.services.detectors.condition import STATES, condition
from wayside.services.intake.mqtt import mqtt_intake
from wayside.services.people.roster_checks import roster_warnings
from wayside.services.setup.contact_editing import ContactFile
from wayside.web.console.admin import contact_forms
from wayside.web.console.admin.account_forms import NewAccount, stations_of
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import SignedIn
from wayside.web.console.frame.routing import console_router

CHANGES_SHOWN = 20

_ADAPTERS = {
    Gateway.name: msg("Signalling gateway"),
    "e-mail": msg("E-mail"),
    "webhook": msg("Webhooks"),
    "notify": msg("SMS, voice, push and chat (Apprise)"),
}

router = console_router()


@dataclass
class Part:
    """A detector or a channel."""

    name: Text
    state: Text
    trouble: bool = False
    detail: Text | None = None


@router.get("/accounts")
async def setup_page(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "admin")
    typed = ctx.request.query_params.get("before", "")
    before = int(typed) if typed.isdecimal() and len(typed) < 10 else None
    return await ctx.page(
        "accounts.html", **await ctx.services.database.read(_read, ctx.services, before)
    )


def _read(db: Connection, services: Services, before: int | None) -> dict[str, Any]:
    stations, everyone = stations_of(services), accounts.everyone(db)
    enabled = [actor for actor, disabled in everyone if not disabled]
    try:
        file, fault = ContactFile(services.settings), []
    except Refusal as unreadable:
        file, fault = None, list(unreadable.reasons)
    contacts = file.contacts if file else []
    detectors, channels = list(_detectors(db, services)), list(_channels(db, services))
    passwords, tokens = sessions.with_password(db), accounts.token_counts(db)
    changes, earlier = setup_log.page(db, CHANGES_SHOWN, before)
    return {
        "warnings": [
            *_unworked_posts(db, stations),
            *_undertakings(db, enabled, contacts),
            *fault,
            *(known.text for known in setup_findings.lasting(db) if known.kind != "unworked_post"),
            *_unreached(services, enabled, contacts, stations),
            *(
                msg("{part}: {state}", part=part.name, state=part.state)
                for part in (*channels, *detectors)
                if part.trouble
            ),
        ],
        "rows": [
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
            for actor, disabled in everyone
        ],
        "fields": [
            replace(field, suggestions=stations) if field.name == "posts" else field
            for field in forms.fields_of(NewAccount)
        ],
        "contact_file": file,
        "contacts": [
            (contact_forms.title(c), contact_forms.channels(c), c, _contact_fields(dict(c)))
            for c in contacts
        ],
        "trials": trials.by_contact(db),
        "contact_fields": _contact_fields({}),
        "detectors": detectors,
        "channels": channels,
        "changes": changes,
        "earlier": earlier,
    }


def _account_fields(actor: Actor) -> list[forms.Field]:
    fields = forms.fields_of(NewAccount, dict(actor))
    return [replace(field, hidden=field.name == "name") for field in fields]


def _contact_fields(values: dict[str, Any]) -> list[forms.Field]:
    fields = forms.fields_of(contact_forms.ContactForm, values)
    return [replace(field, kind="list") if field.name == "role" else field for field in fields]


def _unworked_posts(db: Connection, stations: list[str]) -> Iterator[Text]:
    posts = staffing.unworked(db, stations)
    yield from (post.text for post in posts if post.waiting)
    if idle := [post.party.title for post in posts if not post.waiting]:
        yield msg("Nobody can sign in for these posts: {posts}.", posts=listed(idle))


def _undertakings(db: Connection, enabled: list[Actor], contacts: list[Contact]) -> Iterator[Text]:
    names = [actor.undertaking for actor in enabled if actor.undertaking]
    with_account = {fold(name) for name in names}
    names += [
        c.name for c in contacts if c.role == "undertaking" and c.name not in (None, ANY_OTHER)
    ]
    waiting = [name for name in _of_open_cases(db) if fold(name) not in with_account]
    if waiting:
        yield msg(
            "These undertakings have an open case and no account: {names}", names=listed(waiting)
        )
    for one, other in nearly_the_same([*waiting, *filter(None, names)]):
        text = msg("{one} and {other} are taken for two undertakings. Is one of them misspelt?")
        yield text.fill(one=one, other=other)


def _of_open_cases(db: Connection) -> Iterator[str]:
    """The column has the folded name, so one case of each undertaking is read for its spelling."""
    named = (~case_rows.c.closed, case_rows.c.undertaking.is_not(None))
    query = select(func.min(case_rows.c.id)).where(*named).group_by(case_rows.c.undertaking)
    for id in db.scalars(query.limit(100)).all():
        if (stored := cases.load(db, id)) and (name := stored.case.summary().undertaking):
            yield name


def _unreached(
    services: Services, enabled: list[Actor], contacts: list[Contact], stations: list[str]
) -> Iterator[Text]:
    directory = services.delivery_service.directory
    if directory:
        yield from roster_warnings(directory, clock.now())
    if any(contact.has_channel for contact in contacts) and not services.settings.public_url:
        yield msg("Messages have no link to answer by, since public_url is not set.")
    everyone = [*parties.DISPATCHERS, *parties.stations(stations)]
    everyone += [party for a in enabled if a.role == "undertaking" for party in a.parties]
    if (
        directory
        and directory.all()
        and (phoned := [p.title for p in parties.distinct(everyone) if not directory.reaches(p)])
    ):
        yield msg(
            "These have no channel in the contacts, and must be phoned: {names}.",
            names=listed(phoned),
        )
    named = [c.name for c in contacts if c.role == "station" and c.name and c.name != ANY_OTHER]
    if unknown := [name for name in named if not find(name, stations)]:
        yield msg(
            "The contacts name stations that no site or line has: {names}.", names=listed(unknown)
        )


def _detectors(db: Connection, services: Services) -> Iterator[Part]:
    for site in services.sites.values():
        found = condition(db, site, services.settings.advisories.silent, clock.now())
        heard = msg("Last heard: {at}", at=moment(found.last_heard)) if found.last_heard else None
        trouble = found.state not in ("in_service", "never_heard", "not_watched")
        yield Part(site.name, STATES[found.state], trouble, heard)


def _channels(db: Connection, services: Services) -> Iterator[Part]:
    for adapter, name in _ADAPTERS.items():
        if adapter not in services.delivery_service.adapters:
            yield Part(name, msg("Not set up"))
            continue
        state = channel_state(db, adapter, clock.now())
        sent = msg("Last delivered: {at}", at=moment(state.last_sent)) if state.last_sent else None
        if state.failing_since:
            text = msg("Failing since {at}. Deliveries waiting: {count}")
            yield Part(
                name, text.fill(at=moment(state.failing_since), count=state.failing), True, sent
            )
        else:
            yield Part(name, msg("Working") if sent else msg("Nothing sent lately"), detail=sent)
    name = msg("MQTT broker")
    if not services.settings.mqtt.host:
        yield Part(name, msg("Not set up"))
    elif mqtt_intake.is_down(db, services.settings):
        yield Part(name, msg("Not connected"), trouble=True)
    else:
        yield Part(name, msg("Working"))
