"""What the API, the console and intake do with a case that was moved to an archive file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from sqlalchemy import Connection

from common.text import msg
from register.cases import archived
from register.journals import journal
from register.journals.books import ReadArchived
from review.archives.files import Unreadable
from review.archives.reading import ArchiveFolder
from review.case_record import entry_of
from rulebook.findings.alarm import Alarm
from rulebook.findings.grading import news
from states.alarm.case import AlarmCase
from states.core.records import Entry
from wayside.refusals import Refusal


@contextmanager
def opened(archives: Path) -> Iterator[ArchiveFolder]:
    try:
        yield ArchiveFolder(archives)
    except Unreadable as fault:
        moved, advice = msg("This case was archived."), msg("Ask the administrator for that file.")
        raise Refusal(410, moved, fault.text, advice) from None


def whole_journal(db: Connection, id: str, archives: Path) -> list[Entry]:
    entries = journal.entries_of(db, id)
    if file := archived.file_of(db, id):
        with opened(archives) as folder:
            return folder.record(db, file, id, whole=False).entries + entries
    return entries


def entry_reader(db: Connection, archives: Path) -> ReadArchived:
    folder = ArchiveFolder(archives)

    @cache
    def entries(file: str, id: str) -> dict[int, Entry | None]:
        with suppress(Unreadable):
            rows = folder.record(db, file, id, whole=False).rows
            return {row.position: entry_of(row) for row in rows}
        return {}

    return lambda file, id, position: entries(file, id).get(position)


def has_new_finding(case: AlarmCase, alarm: Alarm) -> bool:
    """A level that the case's own rules lack is new too."""
    unknown = any(finding.level not in case.site.levels for finding in alarm.findings)
    return unknown or bool(news(case.state.alarm.findings, alarm.findings, case.site))
