"""The train as it passed a detector: its vehicles in order, with their axles numbered.

A wrong wagon would send the inspection to the wrong place, so in any doubt none is named.
"""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

from common.fields import Direction, Model
from common.names import same
from common.text import Text, moment, msg
from rulebook.composition.journey import has_wrong_clock, made_at, place_of, sections_at
from rulebook.composition.model import DangerousGoods, Received, Section, Vehicle
from rulebook.findings.alarm import Alarm, Measurement
from rulebook.findings.grading import numbered
from rulebook.findings.locating import axles_of, last_axle
from rulebook.rules.network import Network

# No locomotive has fewer; a remainder outside these bounds shows a miscount. Our default.
_FEWEST_AXLES, _MOST_AXLES = 2, 16
_WRONG_CLOCK = msg(
    "The composition is dated {time}, so its sender's clock is wrong. "
    "Check that it is of today's train."
)


class PlacedVehicle(Model):
    vehicle: str | None = None
    traction: bool = False
    # Among the wagons, from 1 at the head of the train.
    position: int | None = None
    first_axle: int | None = None
    axles: int | None = None
    dangerous_goods: list[DangerousGoods] = []

    def axle_numbers(self) -> range:
        first = self.first_axle
        return range(first, first + (self.axles or 0)) if first else range(0)


class Consist(Model):
    train: str
    made_at: datetime
    sender: str
    vehicles: list[PlacedVehicle] = []
    # Whether the vehicles are known to stand next to each other as listed.
    in_order: bool = True
    axles: int | None = None
    # Why no axle is numbered.
    doubt: Text | None = None
    remarks: list[Text] = []
    # The sender says that there are some, whether or not it says where.
    has_dangerous_goods: bool = False
    undertaking: str | None = None
    destination: str | None = None
    # It came after an inspection, so it is shown but changes nothing in what that covered.
    for_information: bool = False

    def numbered(self) -> list[PlacedVehicle]:
        """The vehicles whose numbers and axles can be relied on."""
        trusted = () if self.doubt or self.for_information else self.vehicles
        return [vehicle for vehicle in trusted if vehicle.vehicle and vehicle.first_axle]

    def digest(self) -> str:
        """The same for a message that only repeats another."""
        said = self.model_dump_json(exclude={"made_at", "sender", "remarks"})
        return sha256(said.encode()).hexdigest()[:16]


def consist_of(
    received: Received, alarm: Alarm, direction: Direction | None, network: Network | None
) -> Consist:
    """Needs the whole network, not a site's part of it, and the alarm with its measurements."""
    composition = received.composition
    base = Consist(train=composition.train, made_at=made_at(received), sender=received.sender)
    if composition.withdrawn:
        return base.model_copy(update={"doubt": msg("The composition was withdrawn.")})
    fitting = sections_at(alarm.detector, direction, composition.sections, network)
    possible, end = fitting or composition.sections, composition.sections[-1].destination
    known = len({repr((each.vehicles, each.axles, each.incomplete)) for each in fitting}) == 1
    vehicles, doubt = _checked(fitting[0], alarm) if known else _anywhere(possible, bool(fitting))
    # A bare company code is no name: nobody could sign in for it, or be told.
    undertakings = {None if str(s.undertaking).isdecimal() else s.undertaking for s in possible}
    clock = _WRONG_CLOCK.fill(time=moment(composition.created_at or received.received_at))
    return base.model_copy(
        update={
            "vehicles": vehicles,
            "in_order": known and not fitting[0].incomplete,
            "axles": None if doubt else _total(fitting[0]),
            "doubt": doubt,
            "remarks": [clock] if has_wrong_clock(received) else [],
            "has_dangerous_goods": any(each.dangerous_goods for each in possible),
            "undertaking": undertakings.pop() if len(undertakings) == 1 else None,
            "destination": place_of(end, network) or (end.name if end else None),
        }
    )


def _checked(section: Section, alarm: Alarm) -> tuple[list[PlacedVehicle], Text | None]:
    vehicles, doubt = _with_axles(section)
    if doubt := doubt or _disagreement(vehicles, section, alarm.measurements):
        vehicles = [vehicle.model_copy(update={"first_axle": None}) for vehicle in vehicles]
    return vehicles, doubt


def _anywhere(sections: list[Section], fit: bool) -> tuple[list[PlacedVehicle], Text | None]:
    """The train may have been on any of these sections, so all their dangerous goods matter."""
    loaded = {repr(v): v for each in sections for v in each.vehicles if v.dangerous_goods}
    return [_placed(vehicle, None) for vehicle in loaded.values()], (
        msg("It is not known which section of the journey the train was on.")
        if fit
        else msg("No section of the composition passes the detector in this direction.")
    )


def in_doubt(consist: Consist, doubt: Text) -> Consist:
    """Of what may be another train, only the dangerous goods are kept."""
    loaded = (vehicle for vehicle in consist.vehicles if vehicle.dangerous_goods)
    return Consist(
        **consist.model_dump(include={"train", "made_at", "sender", "has_dangerous_goods"}),
        vehicles=[PlacedVehicle(dangerous_goods=vehicle.dangerous_goods) for vehicle in loaded],
        in_order=False,
        doubt=doubt,
    )


def _total(section: Section) -> int:
    return section.axles or sum(vehicle.axles or 0 for vehicle in section.vehicles)


def _placed(vehicle: Vehicle, position: int | None) -> PlacedVehicle:
    goods = list({repr(each): each for each in vehicle.dangerous_goods}.values())
    return PlacedVehicle(
        vehicle=vehicle.vehicle, traction=vehicle.traction, position=position, dangerous_goods=goods
    )


def _with_axles(section: Section) -> tuple[list[PlacedVehicle], Text | None]:
    placed, wagons = [], 0
    for vehicle in section.vehicles:
        wagons += not vehicle.traction
        placed.append(_placed(vehicle, None if vehicle.traction or section.incomplete else wagons))
    if doubt := _gap_in(section):
        return placed, doubt
    counts = _axle_counts(section)
    firsts = _first_axles(counts, _total(section))
    if not any(firsts):
        return placed, msg("The composition does not say how many axles each locomotive has.")
    return [
        vehicle.model_copy(update={"first_axle": first, "axles": count})
        for vehicle, first, count in zip(placed, firsts, counts, strict=True)
    ], None


def _gap_in(section: Section) -> Text | None:
    vehicles = section.vehicles
    unknown = [vehicle for vehicle in vehicles if not vehicle.axles]
    if section.incomplete:
        return msg("The composition does not give the place of every vehicle.")
    if not any(vehicle.traction for vehicle in vehicles):
        return msg("The composition lists no locomotive.")
    if any(not vehicle.traction for vehicle in unknown):
        return msg("The composition lacks the number of axles of a wagon.")
    if unknown and not section.axles:
        return msg("The composition lacks the number of axles of the train.")
    rest = _total(section) - sum(vehicle.axles or 0 for vehicle in vehicles)
    if not _FEWEST_AXLES * len(unknown) <= rest <= _MOST_AXLES * len(unknown):
        text = msg("The composition's total of {total} axles does not fit its vehicles.")
        return text.fill(total=_total(section))
    return None


def _axle_counts(section: Section) -> list[int | None]:
    """TAF gives no count for a locomotive, only the train's total."""
    unknown = [vehicle for vehicle in section.vehicles if not vehicle.axles]
    rest = _total(section) - sum(vehicle.axles or 0 for vehicle in section.vehicles)
    alike = len(unknown) == 1 or (
        unknown and all(same(v.series, unknown[0].series) for v in unknown)
    )
    share = rest // len(unknown) if alike and rest % len(unknown) == 0 else None
    return [vehicle.axles or share for vehicle in section.vehicles]


def _first_axles(counts: Sequence[int | None], total: int) -> list[int | None]:
    """Counted from the head as far as the counts are known, and then from the tail."""
    firsts: list[int | None] = [None] * len(counts)
    next_axle = 1
    for at, count in enumerate(counts):
        if not count:
            break
        firsts[at], next_axle = next_axle, next_axle + count
    next_axle = total + 1
    for at, count in reversed(list(enumerate(counts))):
        if not count:
            break
        firsts[at] = next_axle = next_axle - count
    return firsts


def _disagreement(
    vehicles: list[PlacedVehicle], section: Section, measurements: list[Measurement]
) -> Text | None:
    measured = numbered(measurements)
    # One vehicle's measurements, however many axles they have, are not a whole train.
    counted, total = last_axle(measured), _total(section)
    numbers = [axle for vehicle in measured for axle in axles_of(vehicle)]
    highest = max(numbers, default=sum(vehicle.axle_count for vehicle in measured))
    if (counted and counted != total) or highest > total:
        text = msg("The detector counted {counted} axles, but the composition has {total}.")
        return text.fill(counted=counted or highest, total=total)
    for seen in measured:
        listed = next((v for v in vehicles if same(v.vehicle, seen.vehicle)), None)
        if listed and listed.first_axle and seen.first_axle not in (None, listed.first_axle):
            text = msg("The detector and the composition differ on where vehicle {vehicle} is.")
            return text.fill(vehicle=seen.vehicle or "")
    return None
