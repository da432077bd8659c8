"""An archive file: a signed ZIP file that can be read and judged without the register.

    manifest.json, manifest.sig   the cases, every other member's SHA-256, and the signature
    cases/ID.json                 the journal's rows, the last state, the figures and the outbox
    histories/ID/RUN.zlib         each run's Temporal history, as the register had it
    photos/ID/SHA256              the photos, since format 2
    rules/HASH.json               the rules snapshots

This is a stored format. A change gets a new `format`, and the earlier ones stay readable.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from hashlib import file_digest, sha256
from pathlib import Path
from secrets import token_hex
from typing import Any, Final, Literal
from urllib.parse import quote

from pydantic import BaseModel

from common.atomic_files import publish, sync
from common.text import Text, msg
from register.cases.archived import FILE_PREFIX
from review import notes
from review.case_record import CaseRecord, JournalRow
from review.evidence.keys import Signer, verifies
from review.evidence.problems import Flaw

FORMAT: Final = 2
UNFINISHED = ".unfinished"

_MANIFEST, _SIGNATURE = "manifest.json", "manifest.sig"
# So that the signature of an evidence bundle's manifest cannot pass for an archive's.
_SIGNED_AS = b"wayside archive 1\n"
_LARGEST_MEMBER = 200_000_000
_DAMAGE = (KeyError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class _Format(BaseModel):
    format: int


class ArchiveManifest(BaseModel):
    format: Literal[1, 2]
    made_at: str
    key: str
    # Each case's positions in the journal.
    cases: dict[str, list[int]]
    files: dict[str, str]


class _Case(BaseModel):
    case: dict[str, Any]
    rows: list[JournalRow]
    runs: list[str]
    # The alarms that it is judged with. They are in the same file.
    others: list[str]
    figures: dict[str, Any]


@dataclass
class Unreadable(Exception):
    """The file does not give what it should."""

    what: str
    text: Text
    case: str | None = None

    def problem(self) -> Flaw:
        return Flaw(self.what, self.text, self.case)


def not_as_written(name: str) -> Unreadable:
    text = msg("The archive file {file} is damaged, or is not the one that was written.", file=name)
    return Unreadable("archive_file_edited", text)


def _member(folder: str, *names: str) -> str:
    return "/".join([folder, *(quote(name, safe="") for name in names)])


class ArchiveFile:
    """Raises Unreadable. Whose key signed it is for the caller to judge."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._zip = zipfile.ZipFile(path)
            listing = self._bytes(_MANIFEST)
            if _Format.model_validate_json(listing).format > FORMAT:
                text = msg("The archive file {file} is from a newer Wayside.", file=path.name)
                raise Unreadable("archive_file_missing", text)
            self.manifest = ArchiveManifest.model_validate_json(listing)
            signature = self._bytes(_SIGNATURE).decode()
        if not verifies(self.manifest.key, signature, _SIGNED_AS + listing):
            raise not_as_written(path.name)

    def sha256(self) -> str:
        with self._reading(), self.path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()

    def check_members(self) -> None:
        with self._reading():
            if sorted(self._zip.namelist()) != sorted(
                [*self.manifest.files, _MANIFEST, _SIGNATURE]
            ):
                raise not_as_written(self.path.name)
            for name in self.manifest.files:
                self._signed(name)

    def record(self, id: str, whole: bool = True) -> CaseRecord:
        """Unless `whole`, without its histories, its photos and the other alarms of its train."""
        if id not in self.manifest.cases:
            raise not_as_written(self.path.name)
        with self._reading(id):
            stored = _Case.model_validate_json(self._signed(_member("cases", f"{id}.json")))
            if [row.position for row in stored.rows] != self.manifest.cases[id] or any(
                row.case_id not in (id, notes.PREFIX + id) for row in stored.rows
            ):
                raise ValueError("rows of another case")
            rules = self._signed(_member("rules", f"{stored.case['rules']}.json")).decode()
            record = CaseRecord(id, stored.case, rules, stored.rows)
            record.archive_file, record.archived_figures = self.path.name, stored.figures
            if whole:
                record.others = [self.record(other, False) for other in stored.others]
                for run in stored.runs:
                    record.workflow_runs[run] = self._signed(
                        _member("histories", id, f"{run}.zlib")
                    )
                for digest in record.photo_hashes:
                    record.photos[digest] = self.photo(id, digest)
        return record

    def photo(self, id: str, digest: str) -> bytes:
        with self._reading(id):
            return self._signed(_member("photos", id, digest))

    def _bytes(self, name: str) -> bytes:
        if self._zip.getinfo(name).file_size > _LARGEST_MEMBER:
            raise ValueError(name)
        return self._zip.read(name)

    def _signed(self, name: str) -> bytes:
        content = self._bytes(name)
        if sha256(content).hexdigest() != self.manifest.files[name]:
            raise ValueError(name)
        return content

    @contextmanager
    def _reading(self, case: str | None = None) -> Iterator[None]:
        name = self.path.name
        try:
            yield
        except FileNotFoundError:
            text = msg("The archive file {file} is not in the folder of archives.", file=name)
            raise Unreadable("archive_file_missing", text) from None
        except OSError as error:
            text = msg("The archive file {file} cannot be read: {why}", file=name)
            raise Unreadable("archive_file_missing", text.fill(why=str(error.strerror))) from None
        except _DAMAGE:
            if case is None:
                raise not_as_written(name) from None
            text = msg("The case is damaged in the archive file {file}.", file=name)
            raise Unreadable("archive_file_edited", text, case) from None


class NewArchive:
    """It gets its name only when it is whole and on disk."""

    def __init__(self, folder: Path, now: datetime) -> None:
        self.path = folder / f"{FILE_PREFIX}{now:%Y%m%dT%H%M%SZ}-{token_hex(4)}.zip"
        self._draft = self.path.with_suffix(UNFINISHED)
        self._now = now
        self._cases: dict[str, list[int]] = {}
        self._files: dict[str, str] = {}
        # It holds people's names, as the register does.
        self._draft.touch(0o600, exist_ok=False)
        self._zip = zipfile.ZipFile(self._draft, "w", zipfile.ZIP_DEFLATED)

    def add(self, case: CaseRecord, figures: dict[str, Any], outbox: list[dict[str, Any]]) -> None:
        assert case.case and case.rules
        rows = sorted(case.rows)
        stored = {
            "case": case.case,
            "rows": [row._asdict() for row in rows],
            "runs": list(case.workflow_runs),
            "others": [other.id for other in case.others],
            "figures": figures,
            "outbox": outbox,
        }
        self._cases[case.id] = [row.position for row in rows]
        content = json.dumps(stored, ensure_ascii=False).encode()
        self._put(_member("cases", f"{case.id}.json"), content)
        self._put(_member("rules", f"{case.case['rules']}.json"), case.rules.encode())
        for run, packed in case.workflow_runs.items():
            self._put(_member("histories", case.id, f"{run}.zlib"), packed, zipfile.ZIP_STORED)
        for digest, photo in case.photos.items():
            self._put(_member("photos", case.id, digest), photo, zipfile.ZIP_STORED)

    def finish(self, signer: Signer) -> ArchiveFile:
        manifest = ArchiveManifest(
            format=FORMAT,
            made_at=self._now.isoformat(timespec="seconds"),
            key=signer.public,
            cases=self._cases,
            files=self._files,
        )
        listing = manifest.model_dump_json().encode()
        self._zip.writestr(_MANIFEST, listing)
        self._zip.writestr(_SIGNATURE, signer.sign(_SIGNED_AS + listing))
        self._zip.close()
        publish(self._draft, self.path)
        # The folder may be new too.
        with suppress(PermissionError):
            sync(self.path.parent.parent)
        return ArchiveFile(self.path)

    def discard(self) -> None:
        """Does nothing to a finished file."""
        with suppress(OSError):
            self._zip.close()
        self._draft.unlink(missing_ok=True)

    def _put(self, name: str, content: bytes, how: int = zipfile.ZIP_DEFLATED) -> None:
        if name not in self._files:
            self._files[name] = sha256(content).hexdigest()
            self._zip.writestr(name, content, how)
