"""What a message says: its news, with the case as it stands when it is sent."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from activities.adapters import Outdated
from activities.contacts import Directory
from activities.unfiled import Unfiled
from common.language import renderer
from common.text import Text, moment, msg
from documents import off_loop
from documents.sheet import data_sheet
from register import clock
from register.cases import cases
from register.cases.views import view_for
from register.database import LATER, Database
from register.delivery import outbox
from register.delivery.outbox import OutboxItem
from register.journals import journal
from states.alarm.case import AlarmCase
from states.alarm.duties.stopping import with_numbers
from states.alarm.undertaking_view import Projection
from states.core.case import AnyCase
from states.core.outdated import current_lines, is_outdated
from states.core.parties import Party
from states.core.records import Delivery, Entry

_PREFIXES = {"reminder": msg("Reminder: {headline}"), "escalation": msg("Overdue: {headline}")}


@dataclass(frozen=True)
class MessageText:
    case: AnyCase
    # When the message was made, so that it is the same on every attempt.
    made_at: datetime
    language: str
    subject: str
    headline: str
    lines: list[str]
    measures: str | None
    link: str | None
    # All of the above, for a reader.
    text: str
    # The same without the boilerplate, for an SMS.
    short: str


class MessageComposer:
    def __init__(
        self,
        database: Database,
        public_url: str | None,
        unfiled: Unfiled | None = None,
        contacts: Directory | None = None,
    ) -> None:
        self._database, self._public_url = database, public_url
        self._unfiled, self._contacts = unfiled or Unfiled(), contacts

    async def write(self, item: OutboxItem, language: str) -> MessageText:
        """Raises Outdated if nothing of the message holds any more."""
        render, delivery, id = renderer(language), item.delivery, item.case_id
        case, made_at = self._unfiled.cases.get(id), None
        if case is None:
            case, delivery, made_at = await self._database.read(_for_its_recipient, item)
        if is_outdated(case, delivery):
            raise Outdated
        headline = render(case.headline())
        prefix = _PREFIXES.get(delivery.kind)
        measures = render(case.measures()) if isinstance(case, AlarmCase) else None
        phones = self._contacts.phones if self._contacts else lambda party: []
        duties = {duty.tag: with_numbers(duty, phones(duty.call)) for duty in case.open_duties()}
        news = dict.fromkeys(render(line) for line in current_lines(case, delivery.lines, duties))
        dangers = list(map(render, case.dangerous_goods())) if isinstance(case, AlarmCase) else []
        unsaid = [danger for danger in dangers if not any(danger in line for line in news)]
        lines = [*unsaid, *(line for line in news if line != measures)]
        link = self._public_url and f"{self._public_url.rstrip('/')}/cases/{id}"
        closing = msg("This message confirms nothing. Answer in the console or by phone.")
        paragraphs = [
            headline,
            *lines,
            "\n".join(map(render, _facts(case))),
            link,
            render(closing),
        ]
        return MessageText(
            case=case,
            made_at=made_at or case.state.opened_at,
            language=language,
            subject=render(prefix.fill(headline=headline)) if prefix else headline,
            headline=headline,
            lines=lines,
            measures=measures,
            link=link,
            text="\n\n".join(filter(None, paragraphs)) + "\n",
            short=" ".join(filter(None, [f"{id}: {headline}.", measures, *lines, link])),
        )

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
            view = _view(db, id, reader)
            return view.case, view.journal(journal.entries_of(db, id))

        if case := self._unfiled.cases.get(id):
            entries = case.entries
        else:
            case, entries = await self._database.read(read)
        assert isinstance(case, AlarmCase)
        return await off_loop(data_sheet, case, entries, language)


def _for_its_recipient(
    db: Connection, item: OutboxItem
) -> tuple[AnyCase, Delivery, datetime | None]:
    view = _view(db, item.case_id, item.delivery.party)
    delivery = item.delivery.model_copy(update={"lines": view.lines(item.delivery.lines)})
    return view.case, delivery, outbox.made_at(db, item.key)


def _view(db: Connection, id: str, reader: Party | None) -> Projection:
    """Raises Outdated if the train has turned out to be another undertaking's."""
    stored = cases.load(db, id)
    assert stored
    # A finding counts from when it is on disk, even if the workflow has yet to apply it.
    if view := view_for(db, reader, stored.with_pending_events(clock.now())):
        return view
    raise Outdated


def _facts(case: AnyCase) -> list[Text]:
    facts = [msg("Case: {id}", id=case.state.id)]
    if isinstance(case, AlarmCase):
        facts.append(msg("Detected: {at}", at=moment(case.alarm.detected_at)))
        facts += case.wagon_hints()
        facts.append(msg("Measures taken: {measures}", measures=case.measures()))
    return facts
