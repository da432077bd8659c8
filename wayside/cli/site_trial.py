"""`wayside sites trial`: who would be told of a detector's alarms, and whether messages arrive."""

import asyncio
import time
from collections.abc import Iterator
from typing import Any

from activities.contacts import Contact
from activities.trial_message import send_trial
from common.errors import BadInput
from register import rule_changes
from register.database import Database
from register.people import trials
from register.people.trials import Trial
from wayside.cli.inputs import site_named
from wayside.services.rules.files import RuleFolders
from wayside.services.setup.channels import make_delivery, open_directory
from wayside.services.territories.desks import read_manning
from wayside.services.territories.reach import Reach, Reached, ReachedDuty
from wayside.settings import Settings
from wayside.storage import open_register

_SENDER = "wayside sites trial"


def trial(settings: Settings, detector: str, send: bool, wait: float) -> dict[str, Any]:
    with open_register(settings, create=False) as database:
        directory = open_directory(settings)
        with database.reading() as db:
            rules = RuleFolders.of(settings).rules(history=rule_changes.history(db))
            site = site_named(detector, rules.sites)
            directory.instead_of = read_manning(db, rules.territories).instead_of
            plans = list(Reach(db, directory).of_site(site))
        everyone = {t.party.key: t for _, _, steps in plans for step in steps for t in step.told}
        # Also those who are off duty now: they will be on duty some night.
        contacts = {
            contact.fingerprint: (told, contact)
            for told in everyone.values()
            for contact in directory.of(told.party)
            if contact.has_channel
        }
        if send:
            asyncio.run(_send(settings, database, [contact for _, contact in contacts.values()]))
        sent = _awaited(database, list(contacts), wait)
    gateway = bool(settings.signalling.url)
    return {
        "detector": site.id,
        "version": rules.version,
        "warnings": [
            str(text)
            for text in (*rules.network_warnings(site.id), *(f.text for f in directory.faults))
        ],
        "alarms": [
            {"level": level, "direction": way, "steps": [_step(step, gateway) for step in steps]}
            for level, way, steps in plans
        ],
        "messages": [_message(*contacts[id], each) for id in contacts for each in sent.get(id, [])],
    }


async def _send(settings: Settings, database: Database, contacts: list[Contact]) -> None:
    if not contacts:
        raise BadInput("nothing to send: none of these posts has a contact with a channel")
    if not settings.public_url:
        raise BadInput("set public_url first: a test message is confirmed by its link")
    service = make_delivery(settings, database, serving=False)
    try:
        await asyncio.gather(*(send_trial(service, database, each, _SENDER) for each in contacts))
    finally:
        await service.close()


def _awaited(database: Database, contacts: list[str], seconds: float) -> dict[str, list[Trial]]:
    end = time.monotonic() + seconds
    while True:
        with database.reading() as db:
            sent = trials.by_contact(db)
        ours = (each for id in contacts for each in sent.get(id, []))
        if time.monotonic() >= end or all(each.confirmed_at or each.failure for each in ours):
            return sent
        time.sleep(0.5)


def _step(step: ReachedDuty, gateway: bool) -> dict[str, Any]:
    by_gateway = gateway and step.kind == "stop"
    return {
        "what": str(step.text),
        "gateway": by_gateway,
        "reached": any(told.reached for told in step.told),
        "told": [{"party": str(t.party.title), "channels": list(_channels(t))} for t in step.told],
    }


def _channels(told: Reached) -> Iterator[str]:
    if told.accounts:
        yield f"console ({', '.join(told.accounts[:5])}{', …' * (len(told.accounts) > 5)})"
    for contact in told.contacts:
        who = f" ({contact.person})" if contact.person else ""
        to = f" to {contact.phone}" if contact.phone else ""
        yield from (f"e-mail {address}{who}" for address in contact.email)
        yield from (f"{name}{to}{who}" for name in (*contact.webhook, *contact.notify))
        if contact.phone and not (contact.webhook or contact.notify):
            yield f"a call to {contact.phone}{who}"


def _message(told: Reached, contact: Contact, sent: Trial) -> dict[str, Any]:
    status = "confirmed" if sent.confirmed_at else "failed" if sent.failure else "unconfirmed"
    about = {"party": str(told.party.title), "person": contact.person, "address": sent.address}
    return about | {"status": status, "text": str(sent.text)}


def has_gaps(found: dict[str, Any]) -> bool:
    steps = (step for alarm in found["alarms"] for step in alarm["steps"])
    failed = any(message["status"] == "failed" for message in found["messages"])
    return failed or not all(step["reached"] for step in steps)


def in_words(found: dict[str, Any]) -> Iterator[str]:
    yield f"{found['detector']}, rules version {found['version']}"
    yield from (f"WARNING: {warning}" for warning in found["warnings"])
    for alarm in found["alarms"]:
        yield f"\n{alarm['level']}, {alarm['direction']} trains"
        for step in alarm["steps"]:
            told = (
                f"{t['party']}: {', '.join(t['channels']) or 'no channel'}" for t in step["told"]
            )
            said = "; ".join([*told, *["the signalling gateway"] * step["gateway"]])
            yield f"  {step['what']} -> {said}{'' if step['reached'] else '  NOBODY IS REACHED'}"
    if found["messages"]:
        confirmed = sum(message["status"] == "confirmed" for message in found["messages"])
        yield f"\nTest messages: {confirmed} of {len(found['messages'])} confirmed"
    for message in found["messages"]:
        who = ", ".join(filter(None, (message["party"], message["person"])))
        yield f"  {message['status']:12} {who}: {message['text']}"
