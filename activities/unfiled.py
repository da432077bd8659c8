"""What the adapters need to know of spooled alarms, which are not in the register yet."""

from dataclasses import dataclass, field

from states.core.case import AnyCase

_MOST_KEPT = 10_000


@dataclass
class Unfiled:
    # By id.
    cases: dict[str, AnyCase] = field(default_factory=dict)
    # By an item's key: the digests of the bodies that it has gone with.
    bodies: dict[str, list[str]] = field(default_factory=dict)

    def bodies_of(self, key: str) -> list[str]:
        if key not in self.bodies and len(self.bodies) >= _MOST_KEPT:
            del self.bodies[next(iter(self.bodies))]
        return self.bodies.setdefault(key, [])
