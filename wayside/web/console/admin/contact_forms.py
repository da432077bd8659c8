"""The administrator edits the contacts, and sends one a test message."""

from typing import Literal

from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection

from activities.adapter_settings import MailAddress
from activities.contacts import Contact, ContactName, ContactRole
from activities.trial_message import send_trial
from common.fields import Model, Name
from common.text import Text, joined, label, listed, msg, verbatim
from register.journals import setup_log
from states.core.parties import ROLE_TITLES
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.setup.contact_editing import ContactFile
from wayside.web.console.frame import forms
from wayside.web.console.frame.request_context import SignedIn, UserContext
from wayside.web.console.frame.routing import console_router, redirect

router = console_router("/accounts/contacts")


class ContactForm(Model):
    role: ContactRole = Field(title=label("Role"))
    name: ContactName | None = Field(None, title=label("Station or undertaking; * for all others"))
    email: list[MailAddress] = Field([], max_length=20, title=label("E-mail, with commas between"))
    webhook: list[Name] = Field([], max_length=20, title=label("Webhooks, with commas between"))
    phone: Name | None = Field(None, title=label("Phone"))
    language: Literal["hu", "en"] | None = Field(None, title=label("Language"))
    task_list: bool = Field(False, title=label("Watches the console"))


class Chosen(Model):
    version: str
    position: int | None = Field(None, ge=0)


def title(contact: Contact) -> Text:
    return joined([ROLE_TITLES[contact.role], *map(verbatim, filter(None, [contact.name]))], ": ")


def channels(contact: Contact) -> Text:
    console = [msg("the console")] if contact.task_list else []
    addresses = filter(None, [*contact.email, *contact.webhook, contact.phone])
    return joined([*map(verbatim, addresses), *console], ", ")


@router.post("")
async def save(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "admin")
    typed = forms.parse(ContactForm, ctx.form)
    if (typed.role in ("station", "undertaking")) != bool(typed.name):
        raise Refusal(422, msg("A station or an undertaking needs its name, and no other has one."))
    if not (typed.email or typed.webhook or typed.phone or typed.task_list):
        raise Refusal(
            422, msg("A contact needs an e-mail address, a webhook, a phone or the console.")
        )
    contact = Contact(**dict(typed))
    await ctx.services.database.write(lambda db: _put(db, ctx, contact))
    return redirect("/accounts")


@router.post("/remove")
async def remove(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "admin")
    await ctx.services.database.write(lambda db: _put(db, ctx, None))
    return redirect("/accounts")


@router.post("/test")
async def send_test_message(ctx: SignedIn) -> Response:
    access.require(ctx.actor, "admin")
    file, position = _chosen(ctx, required=True)
    contact = file.contacts[position or 0]
    results = await send_trial(ctx.services.delivery_service, contact, ctx.actor.name)
    if not results:
        raise Refusal(409, msg("This contact has no e-mail or webhook that the server uses."))
    texts = [
        msg("The test message to {address} failed: {why}", address=address, why=failure)
        if failure
        else msg("The test message to {address} was handed over. Ask if it came.", address=address)
        for address, failure in results.items()
    ]

    def note(db: Connection) -> None:
        for text in texts:
            setup_log.add(db, ctx.actor, text, change="tested", contact=contact.key)

    await ctx.services.database.write(note)
    if any(results.values()):
        raise Refusal(409, *texts)
    return redirect("/accounts")


def _chosen(ctx: UserContext, required: bool) -> tuple[ContactFile, int | None]:
    chosen, file = forms.parse(Chosen, ctx.form), ContactFile(ctx.services.settings)
    known = chosen.position in range(len(file.contacts))
    if (required or chosen.position is not None) and not (known and chosen.version == file.version):
        raise Refusal(409, msg("The contacts have changed meanwhile. Load the page again."))
    return file, chosen.position


def _put(db: Connection, ctx: UserContext, contact: Contact | None) -> None:
    """In a write transaction, so that two administrators take turns, and a failure logs nothing."""
    file, position = _chosen(ctx, required=contact is None)
    before = None if position is None else file.contacts[position]
    if before == contact:
        return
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
