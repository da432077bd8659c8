"""The contact directory: by which channels each post is reached, and who of it is on duty."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, WrapValidator, model_validator

from activities import roster
from activities.adapter_settings import MailAddress
from activities.followed_file import FollowedFile
from common.fields import Model, Name, keyword
from common.last_good import FaultyFile
from common.names import fold
from common.parsing.files import read_toml, refuse_faults, validated
from common.phones import dialled, international
from common.text import Text, listed, msg
from register import clock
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


class Directory:
    """Follows the contacts' file and the roster as they are edited, or first appear."""

    def __init__(
        self,
        path: Path,
        channels: Channels,
        data: Path,
        copies: Path,
        keep_copy: bool = False,
        required: bool = False,
    ) -> None:
        self.path, self.channels = path, channels
        # The desk that has taken over a territory's, or else the party itself.
        self.instead_of: Callable[[Party], Party] = lambda party: party
        self._file = FollowedFile(
            path, lambda file: read_contacts(file, channels), copies, keep_copy, required
        )
        self._rosters = [
            FollowedFile(data / name, roster.read_roster, copies, keep_copy, required=False)
            for name in roster.FILE_NAMES
        ]

    @property
    def faults(self) -> list[FaultyFile]:
        """What is wrong with the files as they are now."""
        faults = list(filter(None, [self._file.fault, *(file.fault for file in self._rosters)]))
        if all(file.version for file in self._rosters):
            both = f"there are both {' and '.join(roster.FILE_NAMES)}; keep one"
            faults.append(FaultyFile(self._rosters[0].path, both, None))
        return faults

    @property
    def roster(self) -> roster.Roster | None:
        present = [file for file in self._rosters if file.version]
        return present[0].content if len(present) == 1 else None

    @property
    def version(self) -> object:
        """Changes when a file does, and each minute if a shift may have begun."""
        rosters = tuple(file.version for file in self._rosters)
        return self._file.version, rosters, any(rosters) and clock.now().timestamp() // 60

    def all(self) -> list[Contact]:
        return [contact for contacts in self._contacts().values() for contact in contacts]

    def of(self, party: Party | None) -> list[Contact]:
        """On duty or not."""
        if party is None:
            return []
        contacts, party = self._contacts(), self.instead_of(party)
        own = contacts.get(party.key, []) if party.name else []
        general = contacts.get(f"{party.role}:{ANY_OTHER}", [])
        if party.role not in DESK_ROLES:
            return own or general
        # A desk with no territory works them all. A territory with no desk is everybody's.
        every = (contact for contact in self.all() if contact.role == party.role)
        return (own + general if party.name else general) or list(every)

    def turns(self, party: Party | None, at: datetime | None = None) -> list[list[Contact]]:
        """Who is told at once, then each deputy in turn. No desk waits for another's people."""
        posts: dict[str, list[Contact]] = {}
        for contact in self.of(party):
            posts.setdefault(contact.key, []).append(contact)
        of_each = (self._turns_of_post(post, at or clock.now()) for post in posts.values())
        return [[c for turn in same for c in turn or ()] for same in zip_longest(*of_each)] or [[]]

    def _turns_of_post(self, contacts: list[Contact], at: datetime) -> list[list[Contact]]:
        """In a gap of the roster all are told."""
        shifts = self.roster if any(contact.person for contact in contacts) else None
        by_row: dict[int, list[Contact]] = {}
        for contact in contacts:
            if shifts and contact.person and (row := shifts.row_on_duty(contact.person, at)):
                by_row.setdefault(row, []).append(contact)
        on_duty = [by_row[row] for row in sorted(by_row)]
        # Somebody who has only a phone number cannot be told, so the next need not wait.
        reached = (n for n, turn in enumerate(on_duty) if any(map(_is_reached, turn)))
        if (first := next(reached, None)) is None:
            return [[*(c for turn in on_duty for c in turn), *_without(contacts, on_duty)]]
        always = [contact for contact in contacts if not contact.person]
        at_once = [contact for turn in on_duty[: first + 1] for contact in turn]
        return [at_once + always, *on_duty[first + 1 :]]

    def on_duty(self, party: Party | None) -> list[Contact]:
        return [contact for turn in self.turns(party) for contact in turn]

    def reaches(self, party: Party) -> bool:
        return any(map(_is_reached, self.of(party)))

    def phones(self, party: Party | None) -> list[str]:
        """In the order in which to call them."""
        return list(self.people_by_phone(party))

    def people_by_phone(self, party: Party | None) -> dict[str, str | None]:
        """The numbers of those on duty or, if they have none, of all."""
        found = [contact for contact in self.on_duty(party) if contact.phone] or self.of(party)
        return {contact.phone: contact.person for contact in found if contact.phone}

    def unknown_in_roster(self) -> list[str]:
        known = {fold(contact.person) for contact in self.all() if contact.person}
        spellings = shifts.spellings if (shifts := self.roster) else {}
        return [name for folded, name in spellings.items() if folded not in known]

    def _contacts(self) -> dict[str, list[Contact]]:
        contacts = self._file.content
        # Once there were contacts, a file that is gone is a fault and they stay in use.
        self._file.required |= bool(contacts)
        return contacts or {}


def _is_reached(contact: Contact) -> bool:
    return contact.has_channel or contact.task_list


def _without(contacts: list[Contact], turns: list[list[Contact]]) -> list[Contact]:
    return [contact for contact in contacts if not any(contact in turn for turn in turns)]
