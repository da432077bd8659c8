"""What the adapters need to know of spooled alarms, which are not in the register yet."""

from dataclasses import dataclass, field

from cachetools import LRUCache

from register.people.links import Link
from states.core.case import AnyCase

_MOST_KEPT = 10_000


@dataclass
class Unfiled:
    # By id.
    cases: dict[str, AnyCase] = field(default_factory=dict)
    # By an item's key: the digests of the bodies that it has gone with.
    bodies: LRUCache[str, list[str]] = field(default_factory=lambda: LRUCache(_MOST_KEPT))
    # By a case's id, then by digest: the links in its messages.
    links: LRUCache[str, dict[str, Link]] = field(default_factory=lambda: LRUCache(_MOST_KEPT))

    def bodies_of(self, key: str) -> list[str]:
        return self.bodies.setdefault(key, [])
