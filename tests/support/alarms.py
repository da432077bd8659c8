"""Sample alarms and the accounts that act on them."""

import itertools
from datetime import UTC, datetime

from states.core.parties import Actor

UNDERTAKING = "Example Cargo"

_ROLES = (
    "detector",
    "line_dispatcher",
    "regional_controller",
    "auditor",
    "admin",
    "traffic_system",
)
# No test names a train from 60,000 to 70,000. Two alarms with one number would be of one train.
_numbers = itertools.count(60_000, 2)


def actor(who):
    """A role's name, `undertaking`, `other_undertaking`, or else a station's name."""
    if who in _ROLES:
        return Actor(name=who, role=who)
    if who.endswith("undertaking"):
        name = UNDERTAKING if who == "undertaking" else "Another Rail"
        return Actor(name=who, role="undertaking", undertaking=name)
    return Actor(name=who, role="station", posts=[who])


def alarm(detector="szajol-hotbox", level="yellow", direction="odd", axle=12, train=None, **more):
    """Each has a passage and a train number of its own. `train` adds to or overrides the train."""
    serial = next(_numbers)
    number = str(serial + (direction == "odd"))
    return {
        "detector": detector,
        "passage": f"p-{serial}",
        "detected_at": datetime.now(UTC).isoformat(),
        "direction": direction,
        "train": {"number": number, "freight": True, "undertaking": UNDERTAKING} | (train or {}),
        "findings": [{"level": level, "axle": axle}],
    } | more
