"""What a transmission that is sent again adds to what is known, short of a new finding."""

from typing import Any

from common.fields import Direction
from common.names import same
from rulebook.advisories.passages import placed
from rulebook.findings.alarm import Alarm, Finding, Train
from rulebook.findings.locating import locate, with_neighbours
from rulebook.rules.site import Site

_MEASURED = ("side", "part", "temperature_c", "wheel_impact_kn")


def offered(known: Alarm, again: Alarm, site: Site) -> list[Finding]:
    """Its findings, and the known ones as its list of vehicles places them."""
    vehicles = placed(again)
    unplaced = [old for old in known.findings if vehicles and old not in again.findings]
    # The list says where they are, and nothing of what was measured there.
    bare = (old.model_copy(update=dict.fromkeys(_MEASURED)) for old in unplaced)
    found = [finding for old in bare for finding in locate(old, vehicles)[0]]
    return again.findings + with_neighbours(found, vehicles, site)


def refined(known: list[Finding], details: list[Finding]) -> list[Finding]:
    """The known findings with their wagon, side and part, and their highest reading."""
    result = list(known)
    places: dict[int | None, list[int]] = {}
    for at, old in enumerate(known):
        places.setdefault(old.axle, []).append(at)
    for new in details:
        alike = places.get(new.axle, [])
        if not any(known[at] == new for at in alike):
            for at in alike:
                result[at] = result[at].model_copy(update=_added_by(new, result[at]))
    return result


def _added_by(new: Finding, old: Finding) -> dict[str, Any]:
    one_vehicle = same(old.vehicle, new.vehicle)
    if not (one_vehicle or (old.axle and not (old.vehicle and new.vehicle))):
        return {}
    names = ["vehicle", "neighbours"]
    pairs = ((old.side, new.side), (old.part, new.part))
    same_fault = old.level == new.level and not any(a and b and a != b for a, b in pairs)
    names += ["side", "part"] if same_fault else []
    added = {name: getattr(new, name) for name in names if getattr(old, name) is None}
    for name in ("temperature_c", "wheel_impact_kn") if same_fault else ():
        values = (getattr(old, name), getattr(new, name))
        added[name] = max((value for value in values if value is not None), default=None)
    return added | {"whole_train": old.whole_train or new.whole_train}


def train_news(known: Alarm, again: Alarm) -> tuple[Train, Direction | None]:
    """Another number, or what was missing; and another direction. Nothing that waives a stop."""
    said = again.train.model_dump(exclude_none=True, exclude={"freight"})
    if not known.train.is_not(again.train.number):
        said = {name: value for name, value in said.items() if not getattr(known.train, name)}
    return Train(**said), again.direction if again.direction != known.direction else None


def with_train(known: Alarm, train: Train | None, direction: Direction | None) -> Alarm:
    alarm = known.corrected(train) if train else known
    settled = {"direction": direction, "direction_unreadable": False}
    return alarm.model_copy(update=settled) if direction else alarm
