"""The contact directory: who is reached for each party, and who of them is on duty."""

from collections.abc import Callable
from datetime import datetime
from itertools import zip_longest
from pathlib import Path

from activities import roster
from activities.contacts import ANY_OTHER, Channels, Contact, read_contacts
from activities.followed_file import FollowedFile
from common.last_good import FaultyFile
from common.names import fold
from register import clock
from states.core.parties import DESK_ROLES, Party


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
