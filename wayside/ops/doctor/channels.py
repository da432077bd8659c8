"""The adapters and the contact directory."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import SecretStr
from sqlalchemy import Connection, select

from activities.adapter_settings import NO_PROXY
from activities.adapters import NotDelivered
from activities.adapters.gateway import Gateway
from activities.adapters.http import proxy_for
from activities.adapters.mail import Mail
from activities.adapters.tls import connection_fault, tls_context
from activities.contacts import ANY_OTHER
from activities.delivery import DeliveryService
from activities.directory import Directory
from common.errors import BadInput
from register import clock
from register.access import accounts
from register.database import Database
from register.tables.cases import outbox
from states.core import parties
from wayside.ops.doctor.diagnosis import Diagnosis
from wayside.services.intake.mqtt import mqtt_intake
from wayside.services.people.roster_checks import LOOK_AHEAD, roster_warnings
from wayside.services.rules.files import RuleFolders
from wayside.services.setup.channels import make_delivery, open_directory
from wayside.settings import Settings

_SECONDS = 5


async def of_channels(settings: Settings, database: Database) -> AsyncIterator[Diagnosis]:
    if settings.training:
        yield Diagnosis("adapters", "warning", "a training server uses none")
        return
    try:
        delivery_service = make_delivery(settings, database, serving=False)
    except BadInput as error:
        yield Diagnosis("adapters", "failed", str(error))
        return
    try:
        if (gateway := settings.signalling).url:
            yield await _connect_to_url("gateway", str(gateway.url), gateway.ca_file, gateway.proxy)
        else:
            yield Diagnosis("gateway", "ok", "none is set: a stop order is the station's task")
        if isinstance(mail := delivery_service.adapters.get(Mail.name), Mail):
            yield await _log_in(mail)
        for name, hook in settings.webhooks.items():
            url = hook.url.get_secret_value()
            yield await _connect_to_url(f"webhook {name}", url, hook.ca_file, hook.proxy)
        for name in settings.notify:
            yield await _apprise(delivery_service, name)
        if settings.mqtt.host:
            yield await _broker(settings, database)
        yield await database.read(_deliveries, settings)
        directory = open_directory(settings)
        yield await database.read(_contacts, settings, directory)
        for finding in _answering(settings, directory):
            yield finding
    finally:
        await delivery_service.close()


async def _log_in(mail: Mail) -> Diagnosis:
    try:
        await mail.check()
    except NotDelivered as failure:
        return Diagnosis(mail.name, "failed", str(failure))
    return Diagnosis(mail.name, "ok", "the mail server opens a session")


async def _apprise(delivery_service: DeliveryService, name: str) -> Diagnosis:
    from activities.adapters.notify import Notify

    notify, check = delivery_service.adapters[Notify.name], f"notify {name}"
    assert isinstance(notify, Notify)
    if url := notify.server_url(name):
        return await _connect_to_url(check, url, None, None)
    return Diagnosis(check, "ok", "Apprise can use the address; only a test message proves it")


def _answering(settings: Settings, directory: Directory) -> Iterator[Diagnosis]:
    if not settings.public_url and any(contact.has_channel for contact in directory.all()):
        yield Diagnosis("links", "warning", "messages have no link to answer by; set public_url")
    if warnings := list(roster_warnings(directory, clock.now())):
        yield Diagnosis("roster", "warning", " ".join(map(str, warnings)))
    elif directory.roster:
        yield Diagnosis("roster", "ok", f"every post is covered for {LOOK_AHEAD.days} days")


async def _broker(settings: Settings, database: Database) -> Diagnosis:
    # It does not log in: the broker would disconnect the server, which has the same client id.
    mqtt = settings.mqtt
    tls = tls_context(mqtt.ca_file, mqtt.cert_file) if mqtt.tls else None
    found = await _connect("mqtt", *mqtt.endpoint, tls)
    if found.status == "ok" and await database.read(mqtt_intake.is_down, settings):
        detail = f"{found.detail}, but no server is subscribed and getting alarms; see its log"
        return Diagnosis("mqtt", "failed", detail)
    if found.status == "ok" and await database.read(mqtt_intake.is_unproven, settings):
        unproven = "no message has come since Wayside subscribed, and an ACL may be keeping them"
        detail = f"{found.detail}, but the path is unproven: {unproven}; set mqtt.probe_topic"
        return Diagnosis("mqtt", "warning", detail)
    return found


async def _connect_to_url(
    check: str, url: str, ca_file: Path | None, proxy: SecretStr | None
) -> Diagnosis:
    if through := proxy_for(url, proxy):
        found = await _connect_to_url(check, through, None, SecretStr(NO_PROXY))
        return replace(found, detail=f"its proxy {found.detail}")
    parts = urlsplit(url)
    tls = tls_context(ca_file) if parts.scheme == "https" else None
    return await _connect(check, str(parts.hostname), parts.port or (443 if tls else 80), tls)


async def _connect(check: str, host: str, port: int, tls: ssl.SSLContext | None) -> Diagnosis:
    try:
        async with asyncio.timeout(_SECONDS):
            _, connection = await asyncio.open_connection(host, port, ssl=tls)
    except (OSError, UnicodeError) as error:
        return Diagnosis(check, "failed", f"{host}:{port}: {connection_fault(error)}")
    connection.transport.abort()
    return Diagnosis(check, "ok", f"{host}:{port} takes a {'TLS' if tls else 'plain'} connection")


def _deliveries(db: Connection, settings: Settings) -> Diagnosis:
    """A receiver accepts connections despite a wrong token or path, so look at real deliveries."""
    long_ago = clock.now() - timedelta(seconds=settings.delivery.phone_after)
    failing = select(*outbox.c["channel", "case_id", "attempts", "last_failure"]).where(
        outbox.c.status == "pending", outbox.c.attempts > 0, outbox.c.created_at < long_ago
    )
    # The newest of each adapter. The rest of a channel is somebody's address.
    rows = db.execute(failing.order_by(outbox.c.created_at))
    newest = {row.channel.partition(" ")[0]: row for row in rows}
    if not newest:
        return Diagnosis("deliveries", "ok", "none keeps failing")
    said = (
        f"{adapter}, in {row.case_id}: attempt {row.attempts} failed: "
        f"{row.last_failure or 'see its journal'}"
        for adapter, row in sorted(newest.items())
    )
    return Diagnosis(
        "deliveries", "failed" if Gateway.name in newest else "warning", "; ".join(said)
    )


def _contacts(db: Connection, settings: Settings, directory: Directory) -> Diagnosis:
    if faults := directory.faults:
        return Diagnosis("contacts", "failed", " ".join(str(fault.text) for fault in faults))
    if not directory.all() and directory.channels:
        return Diagnosis("contacts", "failed", "no directory, so no message is sent")
    if not directory.all():
        return Diagnosis("contacts", "ok", "no directory: only those with an account are reached")
    try:
        everyone = parties.distinct(_everyone(db, settings))
    except BadInput:
        return Diagnosis("contacts", "warning", "not checked, since the sites do not load")
    keys = {party.key for party in everyone}
    stations = (c for c in directory.all() if c.role == "station" and c.name != ANY_OTHER)
    doubts = {
        "must be phoned": [str(party.title) for party in everyone if not directory.reaches(party)],
        # If a contact's station is misspelt, its messages go to the "*" contact unnoticed.
        "in no site or line file": [str(c.name) for c in stations if c.key not in keys],
    }
    if said := [f"{what}: {', '.join(names)}" for what, names in doubts.items() if names]:
        return Diagnosis("contacts", "warning", "; ".join(said))
    return Diagnosis("contacts", "ok", f"all {len(everyone)} known parties have a channel")


def _everyone(db: Connection, settings: Settings) -> Iterator[parties.Party]:
    yield from (*parties.DISPATCHERS, parties.SIGNALLING_DISPATCHER, parties.CONSIGNMENTS_OFFICE)
    yield from parties.stations(RuleFolders.of(settings).rules(forgiving=True).stations)
    for actor, disabled in accounts.everyone(db):
        if actor.role == "undertaking" and not disabled:
            yield from actor.parties
