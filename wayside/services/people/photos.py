"""Takes the photos of an inspection, and gives them back."""

import asyncio
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

from fastapi import Response
from sqlalchemy import Connection

from common.text import msg
from documents import photos
from register import clock
from register.cases import archived
from register.database import LATER, Database
from register.journals import journal
from register.people import attachments
from review.archives.files import Unreadable
from review.archives.reading import ArchiveFolder
from states.alarm.case import AlarmCase
from states.core.case import HISTORY_ONLY
from states.core.parties import Actor
from states.core.records import Entry
from wayside.auth import access
from wayside.refusals import Refusal
from wayside.services.cases.case_service import CaseService

TOO_LARGE = msg("A photo may have at most {most} MB.", most=photos.MOST_BYTES // 1_000_000)

# An image file can be valid HTML too. These headers keep a browser from running it.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-store",
}


class Photos:
    def __init__(self, database: Database, cases: CaseService, archives: Path) -> None:
        self._database, self._cases, self._archives = database, cases, archives
        # A decoded photo can take 250 MB.
        self._one_at_a_time = asyncio.Lock()

    async def require_may_add(self, id: str, actor: Actor) -> None:
        """Asked before the body is read."""
        view = await self._cases.view(id, actor, AlarmCase.kind)
        access.require(actor, "undertaking", *(() if actor.via else access.STAFF))
        if not actor.among(view.case.parties()):
            raise Refusal(403, msg("This is not your case."))
        if view.case.state.imported:
            raise Refusal(409, HISTORY_ONLY)

    async def add(self, id: str, actor: Actor, content: bytes) -> dict[str, str | int]:
        """After `require_may_add`. The same photo again is kept once."""
        if len(content) > photos.MOST_BYTES:
            raise Refusal(413, TOO_LARGE)
        async with self._one_at_a_time:
            media_type = await asyncio.to_thread(photos.media_type_of, content)
        digest = sha256(content).hexdigest()
        data: dict[str, str | int] = {"id": digest[:16], "sha256": digest}
        data |= {"media_type": media_type, "bytes": len(content)}

        def keep(db: Connection) -> None:
            if file := archived.file_of(db, id):
                raise Refusal(409, archived.is_read_only(file))
            if digest in (kept := attachments.hashes_of(db, id)):
                return
            if len(kept) >= photos.MOST_PER_CASE:
                text = msg("A case may have at most {most} photos.", most=photos.MOST_PER_CASE)
                raise Refusal(409, text)
            attachments.add(db, id, digest, content)
            text = msg("Photo {number} was added. SHA-256: {sha256}", sha256=digest)
            text = text.fill(number=len(kept) + 1)
            entry = Entry(at=clock.now(), kind=attachments.KIND, text=text, actor=actor, data=data)
            journal.append(db, id, [entry])

        await self._database.write(keep, LATER)
        return data

    async def response(self, id: str, actor: Actor, photo: str) -> Response:
        view = await self._cases.view(id, actor, AlarmCase.kind)
        entries = [e for e in attachments.entries_in(view.journal) if e.data["id"] == photo]
        if not (bodies := await self.bodies(id, entries)):
            raise Refusal(404, msg("This case has no such photo."))
        media_type = entries[0].data["media_type"]
        name = f'inline; filename="{photo}.{photos.EXTENSIONS[media_type]}"'
        headers = _HEADERS | {"Content-Disposition": name}
        return Response(bodies[entries[0].data["sha256"]], 200, headers, media_type)

    async def bodies(self, id: str, entries: Iterable[Entry]) -> dict[str, bytes]:
        """By hash, those that these entries name. One that is lost or altered is left out."""
        wanted = [entry.data["sha256"] for entry in attachments.entries_in(entries)]

        def read(db: Connection) -> dict[str, bytes]:
            file, folder = archived.file_of(db, id), ArchiveFolder(self._archives)
            found = (
                folder.open(file).photo(id, digest) if file else attachments.body_of(db, id, digest)
                for digest in wanted
            )
            pairs = zip(wanted, found, strict=True)
            return {d: body for d, body in pairs if body and sha256(body).hexdigest() == d}

        try:
            return await self._database.read(read) if wanted else {}
        except Unreadable as fault:
            raise Refusal(410, fault.text) from None
