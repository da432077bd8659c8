"""A contact, and the file that lists them: by which channels each post is reached."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, WrapValidator, model_validator

from activities.adapter_settings import MailAddress
from common.fields import Model, Name, keyword
from common.parsing.files import read_toml, refuse_faults, validated
from common.phones import dialled, international
from common.text import Text, listed, msg
from states.core.parties import DESK_ROLES, Party

ANY_OTHER = "*"
_NAMED_ROLES = ("station", "undertaking")

ContactRole = Literal[
    "station",
    "line_dispatcher",
    "regional_controller",
    "undertaking",
    "signalling_dispatcher",
    "consignments_office",
]
Language = Annotated[Literal["hu", "en"], BeforeValidator(keyword)]
_OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


def _or_any_other(value: object, as_name: Callable[[object], str]) -> str:
    return ANY_OTHER if value == ANY_OTHER else as_name(value)


ContactName = Annotated[Name, WrapValidator(_or_any_other)]


class Contact(Model):
    role: Annotated[ContactRole, BeforeValidator(keyword)]
    name: ContactName | None = None
    person: Name | None = None
    email: Annotated[list[MailAddress], _OneOrMore] = []
    webhook: Annotated[list[str], _OneOrMore] = []
    notify: Annotated[list[str], _OneOrMore] = []
    phone: Name | None = None
    language: Language | None = None
    # Somebody watches the console for this party, so it needs no e-mail or webhook.
    task_list: StrictBool = False

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.role in _NAMED_ROLES and not self.name:
            raise ValueError(
                f'needs the name of the {self.role}, or "*" for all that have no entry'
            )
        if self.role not in (*_NAMED_ROLES, *DESK_ROLES) and self.name:
            raise ValueError(f"a {self.role} has no name; leave it out")
        if not (self.has_channel or self.phone or self.task_list):
            raise ValueError("needs email, webhook, notify, phone or task_list = true")
        return self

    @property
    def has_channel(self) -> bool:
        return bool(self.email or self.webhook or self.notify)

    @property
    def key(self) -> str:
        """Its party's. Several contacts may share it."""
        if self.name in (ANY_OTHER, None):
            return f"{self.role}:{ANY_OTHER}"
        return Party(role=self.role, name=self.name).key

    @property
    def fingerprint(self) -> str:
        """Changes when it is reached in another way."""
        fields = self.model_dump_json(exclude={"language", "task_list"}, exclude_defaults=True)
        return sha256(fields.encode()).hexdigest()[:16]

    def recipient_by(self, channel: str) -> str:
        """Who gets what goes by this webhook or Apprise address: the phone, if there is one."""
        return international(self.phone) if self.phone else channel

    @property
    def recipients(self) -> set[str]:
        return {*self.email, *map(self.recipient_by, (*self.webhook, *self.notify))}


@dataclass(frozen=True)
class Channels:
    """What the settings offer to the contacts."""

    mail: bool = False
    webhooks: Collection[str] = ()
    notify: Collection[str] = ()
    # Those of `notify` whose address has a place for the phone number.
    notify_by_phone: Collection[str] = ()

    def __bool__(self) -> bool:
        return bool(self.mail or self.webhooks or self.notify)


class _ContactsFile(Model):
    format: Literal[1] = 1
    language: Language = "hu"
    contact: list[Contact] = Field(min_length=1)


def read_contacts(path: Path, channels: Channels) -> dict[str, list[Contact]]:
    """By their party's key. Raises BadInput."""
    file = validated(_ContactsFile, read_toml(path), path)
    faults = (
        f"contact[{number}].{field}: {problem}"
        for number, contact in enumerate(file.contact, start=1)
        for field, problem in faults_of(contact, channels)
    )
    refuse_faults(path, list(faults))
    contacts: dict[str, list[Contact]] = {}
    for contact in file.contact:
        spoken = contact.model_copy(update={"language": contact.language or file.language})
        contacts.setdefault(contact.key, []).append(spoken)
    return contacts


def faults_of(contact: Contact, channels: Channels) -> Iterator[tuple[str, Text]]:
    """Each field that the settings cannot serve, and why."""
    if contact.email and not channels.mail:
        yield "email", msg("no mail server is set; set smtp.host")
    for field, names, known in (
        ("webhook", contact.webhook, channels.webhooks),
        ("notify", contact.notify, channels.notify),
    ):
        if any(name not in known for name in names):
            text = msg("not one of those in the settings ({names})")
            yield field, text.fill(names=listed(known) or msg("none"))
    for name in contact.notify:
        if name in channels.notify_by_phone and not dialled(contact.phone or ""):
            yield "phone", msg("notify.{name}.url needs a phone number", name=name)
