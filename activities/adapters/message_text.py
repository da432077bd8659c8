"""What a message says: its news, with the case as it stands when it is sent."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from activities.adapters import Outdated
from activities.adapters.case_part import CasePart, no_longer_theirs, part_of
from activities.adapters.message_forms import MessageText
from activities.answer_links import AnswerLinks
from activities.contacts import Contact
from activities.directory import Directory
from activities.unfiled import Unfiled
from common.language import renderer
from documents import off_loop
from documents.sheet import data_sheet
from register import clock
from register.cases import cases
from register.cases.views import view_for
from register.database import LATER, Database
from register.delivery import outbox
from register.delivery.outbox import OutboxItem
from register.journals import journal
from register.people.links import Recipient
from states.alarm.case import AlarmCase
from states.alarm.duties.stopping import with_numbers
from states.alarm.undertaking_view import Projection
from states.core.case import AnyCase
from states.core.outdated import current_lines, is_outdated
from states.core.parties import Party
from states.core.records import Delivery, Entry


class _CaseNews(NamedTuple):
    """For one party in one case, as that party may see it."""

    case: AnyCase
    delivery: Delivery
    is_theirs: bool = True


class MessageComposer:
    def __init__(
        self,
        database: Database,
        links: AnswerLinks,
        contacts: Directory,
        unfiled: Unfiled | None = None,
    ) -> None:
        self._database, self.links = database, links
        self._unfiled, self._contacts = unfiled or Unfiled(), contacts

    async def write(self, item: OutboxItem, contact: Contact, recipient: str) -> MessageText:
        """Raises Outdated if nothing of the message holds any more."""
        if case := self._unfiled.cases.get(item.case_id):
            news, made_at = list(filter(None, [_news_of(None, case, [item.delivery])])), None
        else:
            news, made_at = await self._database.read(_read_news, item)
        if not news or is_outdated(news[0].case, news[0].delivery):
            raise Outdated
        return MessageText(
            kind=item.delivery.kind,
            made_at=made_at or news[0].case.state.opened_at,
            language=str(contact.language),
            parts=[await self._part(each, contact, recipient) for each in news],
            takes_replies=self.links.takes_replies and recipient not in contact.email,
        )

    async def _part(self, news: _CaseNews, contact: Contact, recipient: str) -> CasePart:
        case, party, render = news.case, news.delivery.party, renderer(str(contact.language))
        assert party
        if not news.is_theirs:
            assert isinstance(case, AlarmCase)
            return no_longer_theirs(case, render)
        id, phones = case.state.id, self._contacts.phones
        duties = {duty.tag: with_numbers(duty, phones(duty.call)) for duty in case.open_duties()}
        part = part_of(case, party, current_lines(case, news.delivery.lines, duties), render)
        part.console_link = self.links.url(f"/cases/{id}")
        restore = case.state.restore
        to = Recipient(id, party, recipient, contact.person, restore.nonce if restore else "")
        answering = await self.links.issue(to, spooled=id in self._unfiled.cases)
        part.answer_link = answering.link
        part.reply_code = None if case.state.closed_at else answering.code
        return part

    async def key_for(self, item: OutboxItem, body: bytes) -> str:
        """The id under which this body goes. Another body never gets the same one."""
        if item.case_id in self._unfiled.cases:
            return outbox.key_among(item.key, body, self._unfiled.bodies_of(item.key))
        now, spooled = clock.now(), list(self._unfiled.bodies.get(item.key, ()))
        return await self._database.write(
            lambda db: outbox.key_for_body(db, item, body, now, spooled), LATER
        )

    async def data_sheet(self, id: str, language: str, reader: Party | None = None) -> bytes:
        def read(db: Connection) -> tuple[AnyCase, list[Entry]]:
            view = _view(db, cases.get(db, id), reader)
            return view.case, view.journal(journal.entries_of(db, id))

        if case := self._unfiled.cases.get(id):
            view = _view(None, case, reader)
            case, entries = view.case, view.journal(case.entries)
        else:
            case, entries = await self._database.read(read)
        assert isinstance(case, AlarmCase)
        return await off_loop(data_sheet, case, entries, language)


def _read_news(db: Connection, item: OutboxItem) -> tuple[list[_CaseNews], datetime | None]:
    """The message's own first, then what was merged into it. Empty if its own is outdated."""
    merged: dict[tuple[str, str], list[Delivery]] = {}
    for each in (item, *outbox.merged_into(db, item.key)):
        assert each.delivery.party
        merged.setdefault((each.case_id, each.delivery.party.key), []).append(each.delivery)
    own, *others = (_news_of(db, cases.get(db, id), each) for (id, _), each in merged.items())
    return [own, *filter(None, others)] if own else [], outbox.made_at(db, item.key)


def _news_of(db: Connection | None, case: AnyCase, deliveries: list[Delivery]) -> _CaseNews | None:
    first = deliveries[0]
    lines = [line for each in deliveries if not is_outdated(case, each) for line in each.lines]
    if not (view := view_for(db, first.party, case)):
        called_off = any(line.calls_off for line in lines)
        return _CaseNews(case, first, is_theirs=False) if called_off else None
    # Of the reminders of one duty, the last says it all.
    newest = list({line.duty or str(line): line for line in lines}.values())
    reworded = zip(newest, view.lines(newest), strict=True)
    lines = [line.model_copy(update=dict(text)) for line, text in reworded]
    shown = first.model_copy(update={"lines": lines, "tag": None})
    return _CaseNews(view.case, shown) if lines else None


def _view(db: Connection | None, case: AnyCase, reader: Party | None) -> Projection:
    """Raises Outdated if the train has turned out to be another undertaking's."""
    if view := view_for(db, reader, case):
        return view
    raise Outdated
