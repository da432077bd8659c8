"""Shift handovers. They are journal entries, so they are chained and signed like any other."""

from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256

from sqlalchemy import Connection, select

from common.fields import Model
from common.text import Text
from register.journals import journal
from register.tables import cases as tables
from states.core.parties import Actor
from states.core.records import Entry

ID = "handovers"
OFFERED, ACCEPTED, WITHDRAWN = "handover_offered", "handover_accepted", "handover_withdrawn"

# Days of a large control centre's handovers.
_RECENT_ENTRIES = 400


class OpenDuty(Model):
    owner: Text
    text: Text
    due_at: datetime
    clause: str
    # Whether it falls to the post that is handed over.
    own: bool


class OpenCase(Model):
    id: str
    headline: Text
    standing: Text
    duties: list[OpenDuty]

    @property
    def version(self) -> str:
        """Changes with anything that the handover says of the case, other than a deadline."""
        said = self.model_dump_json(include={"id", "headline", "standing"})
        owed = sorted(f"{duty.owner} {duty.text}" for duty in self.duties)
        return sha256(f"{said} {owed}".encode()).hexdigest()[:16]


@dataclass(frozen=True)
class ShiftHandover:
    id: str
    offer: Entry
    # Its acceptance or withdrawal.
    end: Entry | None

    @property
    def outgoing(self) -> Actor:
        return self.offer.actor

    @property
    def note(self) -> str:
        return str(self.offer.data["note"])

    @property
    def accepted(self) -> bool:
        return self.end is not None and self.end.kind == ACCEPTED


def record(db: Connection, id: str, entry: Entry, open_cases: list[OpenCase] | None = None) -> None:
    """The list of cases is an entry of its own, so that reading many handovers stays cheap."""
    event_id = id if entry.kind == OFFERED else f"{id}/end"
    journal.append(db, ID, [entry.model_copy(update={"event_id": event_id})])
    if open_cases is not None:
        data = {"cases": [case.model_dump(mode="json") for case in open_cases]}
        journal.append(db, f"{ID}/{id}", [entry.model_copy(update={"data": data, "logbook": []})])


def find(db: Connection, id: str) -> ShiftHandover | None:
    rows = tables.journal.c
    query = select(rows.body).where(rows.case_id == ID, rows.event_id.in_([id, f"{id}/end"]))
    found = _paired([Entry.model_validate_json(body) for body in db.scalars(query)])
    return found[0] if found else None


def recent(db: Connection) -> list[ShiftHandover]:
    """Newest first."""
    return _paired(journal.page_of(db, ID, _RECENT_ENTRIES)[0])[::-1]


def cases_of(db: Connection, id: str) -> list[OpenCase]:
    """As they stood at the acceptance or, before that, at the offer."""
    latest = journal.entries_of(db, f"{ID}/{id}")[-1]
    return [OpenCase.model_validate(case) for case in latest.data["cases"]]


def _paired(entries: list[Entry]) -> list[ShiftHandover]:
    by_event = {entry.event_id: entry for entry in entries}
    offers = (entry for entry in entries if entry.kind == OFFERED)
    return [ShiftHandover(str(e.event_id), e, by_event.get(f"{e.event_id}/end")) for e in offers]
