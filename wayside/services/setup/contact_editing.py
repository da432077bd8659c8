"""Editing the contacts' file. Its comments stay, and it is replaced whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from activities.contacts import Contact, read_contacts
from common.atomic_files import publish
from common.errors import BadInput
from common.parsing.encodings import decode
from common.parsing.files import validated
from common.text import msg
from wayside.refusals import Refusal
from wayside.services.setup.channels import channels_of, contacts_path
from wayside.settings import Settings


class ContactFile:
    """The file as it is now. Raises a Refusal if it cannot be read."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.path = contacts_path(settings).resolve()
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            self._document = tomlkit.parse(decode(content))
            tables = self._document.unwrap().get("contact", [])
            if not (isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
                raise BadInput("write each contact as a [[contact]] table")
            self.contacts = [validated(Contact, table, self.path.name) for table in tables]
        except (OSError, BadInput, TOMLKitError) as error:
            text = msg("The file {path} must be mended by hand: {why}", path=str(self.path))
            raise Refusal(409, text.fill(why=str(error))) from None
        # A form names its contact by position, so it is valid only for this version of the file.
        self.version = sha256(content).hexdigest()[:16]

    def put(self, position: int | None, contact: Contact | None) -> None:
        """Without a position it adds the contact; without a contact it removes that one."""
        tables = self._document.setdefault("contact", tomlkit.aot())
        if position is not None and contact is None:
            del tables[position]
        elif contact and position is None:
            fields = contact.model_dump(mode="json", exclude_defaults=True)
            tables.append(fields if isinstance(tables, AoT) else _inline(fields))
        elif contact:
            table, fields = tables[position], contact.model_dump(mode="json", exclude_defaults=True)
            for name in set(table) - set(fields):
                del table[name]
            table.update(fields)
        if not tables:
            raise Refusal(409, msg("The last contact cannot be removed. Change it instead."))
        with self._replacement() as new:
            new.write_text(self._document.as_string(), "utf-8")
            try:
                read_contacts(new, channels_of(self._settings))
            except BadInput as error:
                why = str(error).replace(f"{new}: ", "")
                raise Refusal(422, msg("The contact was not saved: {why}", why=why)) from None

    @contextmanager
    def _replacement(self) -> Iterator[Path]:
        try:
            with tempfile.TemporaryDirectory(dir=self.path.parent) as folder:
                new = Path(folder) / self.path.name
                new.touch(0o600)
                yield new
                if self.path.exists():
                    shutil.copymode(self.path, new)
                publish(new, self.path)
        except OSError as error:
            text = msg("The server cannot write {path}: {why}", path=str(self.path))
            raise Refusal(409, text.fill(why=str(error.strerror))) from None


def _inline(fields: dict[str, object]) -> object:
    table = tomlkit.inline_table()
    table.update(fields)
    return table
