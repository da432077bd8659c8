"""The audit's check that every row gone from the journal is in an archive file that it names."""

from collections.abc import Iterator

from sqlalchemy import Connection

from common.text import msg
from register.cases import archived
from register.journals import journal
from register.journals.hash_chain import link
from review import notes
from review.archives.files import Unreadable, not_as_written
from review.archives.reading import ArchiveFolder
from review.evidence.keys import fingerprint
from review.evidence.problems import Flaw, row_is_missing, row_was_edited


def problems(db: Connection, folder: ArchiveFolder, keys: set[str]) -> Iterator[Flaw]:
    """`keys` may have signed. What a file says of each case is checked when that is examined."""
    entries, head = archived.written(db), journal.head(db)[0]
    # By position: whether a file accounts for the row. A set would take fifty times the memory.
    listed = bytearray()
    # The cases of the files that cannot say which rows they have.
    unknown: set[str] = set()
    for name in sorted({*entries, *archived.files(db)}):
        ids = archived.cases_in(db, name)
        try:
            file = folder.open(name)
            if name not in entries or file.sha256() != entries[name].data.get("sha256"):
                raise not_as_written(name)
        except Unreadable as fault:
            unknown.update(ids)
            yield fault.problem()
            continue
        if file.manifest.key not in keys:
            text = msg("The archive file {file} is signed by another key, {key}.", file=name)
            yield Flaw("other_key", text.fill(key=fingerprint(file.manifest.key)))
        for position in (p for id in ids for p in file.manifest.cases.get(id, ()) if 0 < p < head):
            listed.extend(bytes(max(position + 1 - len(listed), 0)))
            listed[position] = True
    for kept, previous in archived.every_link(db):
        position, id = kept.position, str(kept.case_id).removeprefix(notes.PREFIX)
        if not (id in unknown or (0 < position < len(listed) and listed[position])):
            text = msg("Row {row} was taken from the journal, and is in no archive.", row=position)
            yield Flaw("row_deleted", text, id, position)
        if previous is None and position != 1:
            yield row_is_missing(position - 1)
        elif link(previous or "", position, kept.digest) != kept.hash:
            yield row_was_edited(position, id)
