"""What the adapters that reach people share: their addresses come from the contact directory."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from activities.adapters import NotDelivered
from activities.adapters.message_text import MessageComposer
from activities.contacts import Contact
from activities.directory import Directory
from common.text import label
from register.delivery.outbox import OutboxItem
from states.core.parties import Party
from states.core.records import Delivery


@dataclass(frozen=True)
class TrialText:
    language: str
    subject: str
    # With the link.
    text: str
    link: str | None


class ToPeople(ABC):
    name: str

    def __init__(self, directory: Directory, composer: MessageComposer) -> None:
        self._directory, self._composer = directory, composer

    @abstractmethod
    def addresses_of(self, contact: Contact) -> list[str]:
        """They are shown in the journal, so they hold no secret."""

    @abstractmethod
    async def send_to(self, contact: Contact, address: str, item: OutboxItem) -> None:
        """Raises NotDelivered or Outdated."""

    @abstractmethod
    async def send_trial(self, contact: Contact, address: str, trial: TrialText) -> None:
        """Raises NotDelivered."""

    def addresses(self, delivery: Delivery) -> list[str]:
        contacts = self._directory.on_duty(delivery.party)
        return list(dict.fromkeys(a for contact in contacts for a in self.addresses_of(contact)))

    def turn_of(self, delivery: Delivery, address: str) -> int:
        """0 for whoever is told at once, 1 for the first deputy, and so on."""
        for turn, contacts in enumerate(self._directory.turns(delivery.party)):
            if any(address in self.addresses_of(contact) for contact in contacts):
                return turn
        return 0

    def contact_at(self, party: Party | None, address: str) -> Contact | None:
        """People who take turns may share a phone, so those on duty come first."""
        contacts = (*self._directory.on_duty(party), *self._directory.of(party))
        return next((each for each in contacts if address in self.addresses_of(each)), None)

    async def send(self, item: OutboxItem, address: str) -> None:
        if not (contact := self.contact_at(item.delivery.party, address)):
            raise NotDelivered(label("no longer in the contact directory"))
        await self.send_to(contact, address, item)

    def url(self, path: str) -> str | None:
        return self._composer.links.url(path)

    async def close(self) -> None:
        return


def with_phone(names: list[str], contact: Contact) -> list[str]:
    """An address is a channel's name and a phone number, never its URL: that may hold a secret."""
    return [f"{name} {contact.phone or ''}".strip() for name in dict.fromkeys(names)]


def name_in(address: str) -> str:
    return address.partition(" ")[0]
