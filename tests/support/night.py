"""The register, the contacts and the sending of messages, on a clock of the test's own."""

import json
from contextlib import contextmanager
from datetime import timedelta
from itertools import count
from types import SimpleNamespace

from sqlalchemy import select

from activities.adapters import NotDelivered
from activities.adapters.message_text import MessageComposer
from activities.adapters.to_people import ToPeople, with_phone
from activities.answer_links import AnswerLinks
from activities.delivery import DeliveryService
from register.cases import cases
from register.cases.transaction import Transaction
from register.tables.cases import cases as case_rows
from register.tables.cases import outbox
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.state import AlarmRules
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.story import START, sites
from tests.support.webhook import SECRET
from wayside.services.setup.channels import open_directory
from wayside.settings import Settings
from wayside.storage import open_register

PUBLIC_URL = "https://wayside.railway.example"


def contacts_file(*entries, language="en"):
    """Each entry is a contact's fields. It is reached by the webhook `sms` unless it says how."""
    text = f'language = "{language}"\n'
    for entry in entries:
        fields = (
            entry if entry.keys() & {"email", "notify", "task_list"} else {"webhook": "sms"} | entry
        )
        text += "[[contact]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in fields.items())
    return text


def composer_for(database, directory, data):
    return MessageComposer(
        database, AnswerLinks(database, data, PUBLIC_URL, 86_400, True), directory
    )


class _Phones(ToPeople):
    name = "webhook"

    def __init__(self, night, *parts):
        super().__init__(*parts)
        self._night = night

    def addresses_of(self, contact):
        return with_phone(contact.webhook, contact)

    async def send_to(self, contact, address, item):
        text = await self._composer.write(item, contact, contact.recipient_by("sms"))
        if self._night.down:
            raise NotDelivered("down")
        at = (self._night.now - START).total_seconds()
        self._night.sent.append(SimpleNamespace(at=at, phone=contact.phone, text=text))

    async def send_trial(self, contact, address, trial):
        raise NotImplementedError


class Night:
    """`wait` does what the workflows would: it passes deadlines, and sends what is due."""

    def __init__(self, settings, database):
        self.now, self.sent, self.down, self._ids = START, [], False, count(1)
        self.database, self.directory = database, open_directory(settings)
        phones = _Phones(
            self, self.directory, composer_for(database, self.directory, settings.data)
        )
        merge_within = settings.delivery.merge_within
        self.service = DeliveryService(database, [phones], self.directory, None, 0, merge_within)

    async def open(self, level="red", train=None, detector="fuzesabony-hotbox", **more):
        message = alarm(detector, level, "even", train=train, **more)
        passage = parse_alarm(message | {"detected_at": self.now.isoformat()}, sites(), self.now)
        id, rules = f"A{next(self._ids)}", AlarmRules(site=sites()[detector])
        await self._commit(
            lambda tx: tx.open_alarm(id, passage, rules, actor("detector"), self.now)
        )
        return id

    async def report(self, id, who, type, **fields):
        by = actor(who) if isinstance(who, str) else who
        event = Event(id=str(next(self._ids)), actor=by, report={"type": type, **fields})
        self.now += timedelta(milliseconds=1)
        verdict = await self._commit(lambda transaction: transaction.report(id, event))
        assert not verdict.reasons, verdict

    async def wait(self, seconds):
        end = self.now + timedelta(seconds=seconds)
        while (soonest := self._next_moment()) and soonest <= end:
            self.now = max(self.now, soonest)
            await self._commit(self._pass_deadlines)
        self.now = end

    async def send_due(self):
        """A message that has got new addresses goes in a second round."""
        await self._commit(lambda transaction: None)

    def to(self, phone):
        return [message for message in self.sent if message.phone == phone]

    def times(self, phone):
        return [round(message.at) for message in self.to(phone)]

    def case(self, id):
        with self.database.reading() as db:
            return cases.load(db, id).case

    def _next_moment(self):
        with self.database.reading() as db:
            held = db.scalars(select(outbox.c.held_until).where(outbox.c.status == "pending"))
            deadlines = db.scalars(select(case_rows.c.next_deadline))
            return min(filter(None, [*held, *deadlines]), default=None)

    def _pass_deadlines(self, transaction):
        due = select(case_rows.c.id).where(case_rows.c.next_deadline <= self.now)
        for id in transaction.db.scalars(due).all():
            transaction.pass_deadlines(id)

    async def _commit(self, work):
        with self.database.writing() as db:
            outcome = work(Transaction(db, self.service.route))
            due = outbox.c.held_until.is_(None) | (outbox.c.held_until <= self.now)
            pending = select(outbox.c.key).where(outbox.c.status == "pending", due)
            keys = db.scalars(pending.order_by(outbox.c.created_at, outbox.c.key)).all()
        for key in keys:
            try:
                await self.service.deliver(key)
            except NotDelivered:
                assert self.down
        return outcome


@contextmanager
def night(folder, monkeypatch, *contacts, roster=None, language="en", **settings):
    (folder / "contacts.toml").write_text(contacts_file(*contacts, language=language))
    if roster:
        (folder / "roster.csv").write_text(roster)
    webhooks = {"sms": {"url": "http://127.0.0.1/", "secret": SECRET}}
    settings = Settings(data=folder, webhooks=webhooks, **settings)
    with open_register(settings) as database:
        made = Night(settings, database)
        monkeypatch.setattr("register.clock.now", lambda: made.now)
        yield made
