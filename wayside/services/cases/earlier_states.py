"""An alarm as it stood after the event that wrote one of its entries."""

from pathlib import Path

from sqlalchemy import Connection

from common.text import msg
from register.cases import cases
from states.alarm.as_of import as_it_stood
from states.alarm.case import AlarmCase
from states.core.journal_reading import up_to
from states.core.records import Entry
from wayside.refusals import Refusal
from wayside.services.cases.archived_cases import whole_journal


def as_of(
    db: Connection, case: AlarmCase, seq: int, archives: Path
) -> tuple[AlarmCase, list[Entry]]:
    """The alarm after the event that wrote entry `seq`, and its journal up to then."""

    def load(id: str) -> tuple[AlarmCase, list[Entry]] | None:
        other = stored.case if (stored := cases.load(db, id)) else None
        return (other, whole_journal(db, id, archives)) if isinstance(other, AlarmCase) else None

    journal = whole_journal(db, case.state.id, archives)
    if not (known := up_to(journal, seq)):
        text = msg("The journal has the entries 1 to {last}.", last=case.state.seq)
        raise Refusal(422, text)
    return as_it_stood(case, journal, known, load), known
