"""What must be true of the record: it only grows, and a workflow can follow it."""

from cachetools import LRUCache, cached
from sqlalchemy import select

from register.cases import cases
from register.delivery import inbox
from register.journals.hash_chain import digest
from register.tables.cases import journal
from states.core.records import Entry
from states.transaction import advance
from tests.model_train.keyboard import Fault

_JOURNAL = select(journal).order_by(journal.c.position)


@cached(LRUCache(16), key=lambda db, row: (row["state"], row["rules"]))
def _parsed(db, row):
    return cases.from_row(db, row)


def stored_case(db, id):
    """Only to read: the checks share it for as long as the stored text is the same."""
    row = cases.find_row(db, id)
    return row and _parsed(db, row)


class Record:
    def __init__(self):
        self._rows = []
        # By case: the time of its last entry, and the state that its workflow would have.
        self._times, self._states = {}, {}

    def copy(self):
        twin = Record()
        twin._rows, twin._times, twin._states = self._rows, dict(self._times), dict(self._states)
        return twin

    def check(self, database):
        with database.engine.begin() as db:
            db.exec_driver_sql("BEGIN IMMEDIATE")
            rows = db.execute(_JOURNAL).all()
            for id in inbox.waiting(db, 100):
                self._follow(db, id)
        if rows[: len(self._rows)] != self._rows:
            raise Fault("record changed", "an entry that was committed is no longer as it was")
        for row in rows[len(self._rows) :]:
            if (entry := Entry.model_validate_json(row.body)).seq:
                if entry.at < self._times.get(row.case_id, entry.at):
                    raise Fault("time went back", f"{row.case_id}, entry {entry.seq}")
                self._times[row.case_id] = entry.at
        self._rows = rows

    def _follow(self, db, id):
        row, notes = cases.row_of(db, id), inbox.notes_for(db, id, 1000)
        for note in (note for _, note in notes if note and note.entries and id in self._states):
            before = _parsed(db, row | {"state": self._states[id]})
            case, _ = advance(before.copy(), note.event, note.at, before.copy)
            self._states[id] = case.state_json()
            if digest(self._states[id]) != note.digest:
                raise Fault("workflow differs", f"{id}, after entry {note.seq}")
        self._states[id] = row["state"]
        inbox.remove(db, id, notes[-1][0])
