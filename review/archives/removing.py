"""Takes cases out of the register, once a file on disk has them."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection, select

from common.text import msg
from register.cases import archived
from register.journals import journal
from register.journals.hash_chain import row_digest
from register.tables.archives import archived_cases, archived_rows
from register.tables.cases import journal as rows
from register.tables.cases import outbox
from register.tables.people import attachments
from register.tables.people import links as answer_links
from register.tables.review import histories
from register.tables.runs import run_members
from review import notes
from review.archives.choosing import is_busy
from review.case_record import CaseRecord
from states.core.records import Entry


def remove(
    db: Connection, group: Sequence[CaseRecord], file: str, sha256: str, now: datetime
) -> bool:
    """`group` is as read back from the file. Does nothing if the register has anything else."""
    ids = [case.id for case in group]
    theirs = rows.c.case_id.in_([*ids, *(notes.PREFIX + id for id in ids)])
    columns = rows.c["position", "case_id", "event_id", "body", "seal", "hash"]
    copied = sorted(row for case in group for row in case.rows)
    present = sorted(map(tuple, db.execute(select(*columns).where(theirs))))
    if present != [row[:-1] for row in copied] or is_busy(db, ids):
        return False
    # The entries come first: they must chain on to the journal's last row while it is there.
    if not journal.has_event(db, archived.FILES, file):
        text = msg("The archive file {file} was written.", file=file)
        data = {"file": file, "sha256": sha256}
        entry = Entry(at=now, kind="archive_file", text=text, data=data, event_id=file)
        journal.append(db, archived.FILES, [entry])
    text = archived.is_read_only(file)
    for id in ids:
        journal.append(db, id, [Entry(at=now, kind="moved", text=text, data={"file": file})])
    links = [
        archived.ChainLink(r.position, r.case_id, row_digest(r.case_id, r.body, r.seal), r.hash)
        for r in copied
    ]
    db.execute(archived_rows.insert(), [link._asdict() for link in links])
    db.execute(archived_cases.insert(), [{"case_id": id, "file": file} for id in ids])
    db.execute(rows.delete().where(rows.c.position.in_([row.position for row in copied])))
    for table in (histories, outbox, run_members, attachments, answer_links):
        db.execute(table.delete().where(table.c.case_id.in_(ids)))
    return True
