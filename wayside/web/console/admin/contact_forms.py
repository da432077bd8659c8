"""The administrator edits the contacts, and sends one a test message."""

from typing import Literal

from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection

from activities.adapter_settings import MailAddress
from activities.contacts import Contact, ContactName, ContactRole, faults_of
from activities.trial_message import send_trial
from common.fields import Model, Name
from common.names import fold
from common.phones import international
from common.text import Text, joined, label, listed, msg, verbatim
from register.journals import setup_log
from states.core.parties import DESK_ROLES
from wayside.refusals import Refusal
from wayside.services.people.roster_checks import post_title
from wayside.services.setup.channels import channels_of
from wayside.services.setup.contact_editing import ContactFile
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import Admin, UserContext
from wayside.web.console.frame.routing import console_router, redirect

router = console_router("/accounts/contacts")


class ContactForm(Model):
    role: ContactRole = Field(title=label("Role"))
    name: ContactName | None = Field(
        None, title=label("Station, undertaking or territory; * for all others")
    )
    person: Name | None = Field(None, title=label("Person, as in the roster"))
    email: list[MailAddress] = Field([], max_length=20, title=label("E-mail, with commas between"))
    webhook: list[Name] = Field([], max_length=20, title=label("Webhooks, with commas between"))
    notify: list[Name] = Field(
        [], max_length=20, title=label("Apprise addresses' names, with commas between")
    )
    phone: Name | None = Field(None, title=label("Phone"))
    language: Literal["hu", "en"] | None = Field(None, title=label("Language"))
    task_list: bool = Field(False, title=label("Watches the console"))


class Chosen(Model):
    version: str
    position: int | None = Field(None, ge=0)


def title(contact: Contact) -> Text:
    return joined([post_title(contact), *map(verbatim, filter(None, [contact.person]))], ", ")


def channels(contact: Contact) -> Text:
    console = [msg("the console")] if contact.task_list else []
    addresses = filter(None, [*contact.email, *contact.webhook, *contact.notify, contact.phone])
    return joined([*map(verbatim, addresses), *console], ", ")


@router.post("")
async def save(ctx: Admin) -> Response:
    typed = forms.parse(ContactForm, ctx.form)
    named = typed.role in ("station", "undertaking")
    if typed.role not in DESK_ROLES and named != bool(typed.name):
        raise Refusal(422, msg("A station or an undertaking needs its name. An office has none."))
    if not (typed.email or typed.webhook or typed.notify or typed.phone or typed.task_list):
        raise Refusal(422, msg("A contact needs a channel, a phone or the console."))
    contact = Contact(**dict(typed))
    if faults := list(faults_of(contact, channels_of(ctx.services.settings))):
        titles = {field.name: field.title for field in forms.fields_of(ContactForm)}
        text = msg("{field}: {problem}.")
        raise Refusal(422, *(text.fill(field=titles[name], problem=why) for name, why in faults))
    await ctx.write(_put, ctx, contact)
    return redirect("/accounts")


@router.post("/remove")
async def remove(ctx: Admin) -> Response:
    await ctx.write(_put, ctx, None)
    return redirect("/accounts")


@router.post("/test")
async def send_test_message(ctx: Admin) -> Response:
    file, position = _chosen(ctx, required=True)
    contact, services = file.contacts[position or 0], ctx.services
    sent = await send_trial(services.delivery_service, services.database, contact, ctx.actor.name)
    if not sent:
        raise Refusal(409, msg("This contact has no channel that the server uses."))

    def note(db: Connection) -> None:
        for trial in sent:
            setup_log.add(db, ctx.actor, trial.text, change="tested", contact=contact.key)

    await ctx.write(note)
    return redirect("/accounts")


def _chosen(ctx: UserContext, required: bool) -> tuple[ContactFile, int | None]:
    chosen, file = forms.parse(Chosen, ctx.form), ContactFile(ctx.services.settings)
    known = chosen.position in range(len(file.contacts))
    if (required or chosen.position is not None) and not (known and chosen.version == file.version):
        raise Refusal(409, msg("The contacts have changed meanwhile. Load the page again."))
    return file, chosen.position


def _is_duplicate(new: Contact, old: Contact) -> bool:
    """It is the same person at the same post, with no address that the old one lacks."""

    def ways(contact: Contact) -> set[object]:
        phone = contact.phone and international(contact.phone)
        mail = (address.casefold() for address in contact.email)
        found = [*mail, *contact.webhook, *contact.notify, phone, contact.task_list]
        return set(filter(None, found))

    same_person = fold(new.person or "") == fold(old.person or "")
    return new.key == old.key and same_person and ways(new) <= ways(old)


def _put(db: Connection, ctx: UserContext, contact: Contact | None) -> None:
    """In a write transaction, so that two administrators take turns, and a failure logs nothing."""
    file, position = _chosen(ctx, required=contact is None)
    before = None if position is None else file.contacts[position]
    if before == contact:
        return
    others = (each for place, each in enumerate(file.contacts) if place != position)
    if contact and any(_is_duplicate(contact, other) for other in others):
        raise Refusal(409, msg("This contact exists already: {name}.", name=title(contact)))
    if contact and before:
        text = msg("A contact was changed. Before: {before}. After: {after}.")
    elif contact:
        text = msg("A contact was added: {after}.")
    else:
        text = msg("A contact was removed: {before}.")
    both = {name: each for name, each in (("before", before), ("after", contact)) if each}
    words = {name: listed([title(each), channels(each)]) for name, each in both.items()}
    data = {name: each.model_dump(mode="json") for name, each in both.items()}
    setup_log.add(db, ctx.actor, text.fill(**words), change="contact", **data)
    file.put(position, contact)
