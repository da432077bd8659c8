"""Moves old, signed-off cases to archive files. The server may be running.

A file is written, synced and read back before any of its cases leaves the register, and each
train's alarms leave in one commit. So wherever it is killed, each case is whole in one of the two.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from common.errors import BadInput
from register import clock
from register.cases.archived import FILE_PREFIX
from register.database import Database
from review.archives import choosing
from review.archives.choosing import CaseGroup
from review.archives.files import UNFINISHED, NewArchive, Unreadable
from review.archives.removing import remove
from review.evidence.keys import Signer, load_signer
from wayside.services.review.checkpoint_signing import sign_last
from wayside.settings import Settings

CASES_PER_FILE = 200
# Between commits it rests this many times as long as it wrote, so that a server gets its turn.
_REST = 2
_ABANDONED_AFTER = timedelta(days=1)


@dataclass
class Archiving:
    # With a dry run, those that would be moved.
    moved: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    # Signed off and old enough, but still in the register, and why.
    stayed: dict[str, str] = field(default_factory=dict)
    not_signed_off: int = 0


def move_cases(
    settings: Settings,
    database: Database,
    days: int,
    dry_run: bool,
    each_file: Callable[[Path], None],
) -> Archiving:
    # Recent cases stay, so that a new alarm still finds the earlier alarms of its train.
    age = max(timedelta(days=days), timedelta(seconds=settings.same_run_within))
    outcome, before = Archiving(), clock.now() - age
    signer, groups = load_signer(settings.key_file), _movable(database, before, outcome)
    if dry_run:
        outcome.moved = [case.id for group in groups for case in group.cases]
        return outcome
    folder = settings.archive_folder
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        _drop_abandoned_drafts(folder)
        while path := _fill_a_file(database, folder, signer, groups, outcome):
            if path in outcome.files:
                each_file(path)
    except (OSError, Unreadable) as error:
        why = error.text if isinstance(error, Unreadable) else error.strerror
        kept = f"Cases moved before that: {len(outcome.moved)}. The rest are in the register."
        raise BadInput(f"cannot write an archive in {folder}: {why}", kept) from None
    if outcome.moved:
        # There may be no server running to sign the entries that record the move.
        sign_last(settings, database)
    return outcome


def _movable(database: Database, before: datetime, outcome: Archiving) -> Iterator[CaseGroup]:
    with database.reading() as db:
        ids, seen = choosing.candidates(db, before), set[str]()
        outcome.not_signed_off = choosing.not_signed_off(db, before)
    candidates = set(ids)
    for id in (id for id in ids if id not in seen):
        with database.reading() as db:
            group = choosing.group_of(db, id, before, clock.now())
        members = {case.id for case in group.cases}
        seen |= members
        if group.obstacle:
            outcome.stayed |= dict.fromkeys(sorted(members & candidates), group.obstacle)
        else:
            yield group


def _fill_a_file(
    database: Database,
    folder: Path,
    signer: Signer,
    groups: Iterator[CaseGroup],
    outcome: Archiving,
) -> Path | None:
    """None if there was nothing left to move."""
    written: list[list[str]] = []
    with ExitStack() as cleanup:
        for group in groups:
            if not written:
                new = NewArchive(folder, clock.now())
                cleanup.callback(new.discard)
            for case in group.cases:
                new.add(case, group.figures[case.id], group.outbox[case.id])
            written.append([case.id for case in group.cases])
            if sum(map(len, written)) >= CASES_PER_FILE:
                break
        if not written:
            return None
        file = new.finish(signer)
    file.check_members()
    name, sha256, before = file.path.name, file.sha256(), len(outcome.moved)
    for ids in written:
        records, began = [file.record(id, whole=False) for id in ids], time.monotonic()
        with database.writing() as db:
            moved = remove(db, records, name, sha256, clock.now())
        if moved:
            outcome.moved += ids
        else:
            outcome.stayed |= dict.fromkeys(ids, "it changed while it was being archived")
        time.sleep((time.monotonic() - began) * _REST)
    if len(outcome.moved) > before:
        outcome.files.append(file.path)
    else:
        file.path.unlink()
    return file.path


def _drop_abandoned_drafts(folder: Path) -> None:
    """Only old drafts: another command may still be writing a recent one."""
    for draft in folder.glob(f"{FILE_PREFIX}*{UNFINISHED}"):
        if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER.total_seconds():
            draft.unlink(missing_ok=True)
