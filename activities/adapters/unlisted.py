"""The channel of a party that the directory has none for. It fails, so that somebody phones."""

from activities.adapters import NotDelivered
from activities.directory import Directory
from common.text import label
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery


class Unlisted:
    name = "directory"

    def __init__(self, directory: Directory) -> None:
        self._directory = directory

    def addresses(self, delivery: Delivery) -> list[str]:
        # With no channel and no contact, the task lists are enough.
        if not (delivery.party and (self._directory.channels or self._directory.all())):
            return []
        return [] if self._directory.reaches(delivery.party) else [""]

    async def send(self, item: OutboxItem, address: str) -> None:
        raise NotDelivered(label("the contact directory has no channel for them"), final=True)

    async def close(self) -> None:
        pass
