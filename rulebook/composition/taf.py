"""Reading the three TAF TSI messages that Wayside takes, in schema versions 3.4 and 3.5."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from common.errors import BadInput, quoted
from common.fields import MAX_AXLES, Model
from common.names import is_train_number
from common.parsing.times import parse_day, parse_time
from common.parsing.validation_messages import validation_message
from common.parsing.xml_input import Element, parse_xml
from common.text import listed, msg
from rulebook.composition.model import MAX_GOODS, Composition, Location, OptionalName, TrainNumber
from rulebook.findings.alarm import MAX_VEHICLE_AXLES, MAX_VEHICLES

# The Agency's, and the sector's.
NAMESPACES = ("http://www.era.europa.eu/schemes/TAFTSI", "http://taf-jsg.info/schemes")

Seen = Literal["arrived", "departed", "passed", "unspecified"]

_NUMBER = "OperationalTrainNumberIdentifier/OperationalTrainNumber"
_DELETION = 3
# TrainLocationStatus. 11 to 15 say the same as 1 to 5 of a wagon that is carried by the train.
_SEEN: dict[int | None, Seen] = {
    **dict.fromkeys((1, 3, 11, 13), "arrived"),
    **dict.fromkeys((2, 4, 12, 14), "departed"),
    **dict.fromkeys((5, 15), "passed"),
}
_REVERSALS = {"0005": "pushing", "0006": "other_locomotive", "0007": "running_round"}
# The first digit of a locomotive's TractionMode.
_IN_FRONT, _INTERMEDIATE = 1, 2


class TafNotice(Model):
    train: TrainNumber
    reference_train: TrainNumber | None = None
    company: OptionalName = None
    withdrawn: bool = False
    # None if it cannot be read.
    at: datetime | None

    @property
    def numbers(self) -> list[str]:
        return [self.train, *filter(None, [self.reference_train])]


class RunningInformation(TafNotice):
    location: Location
    # "unspecified": the train has reached the place, and may have left it.
    seen: Seen


class TrainReady(TafNotice):
    ready: bool


TafMessage = Composition | RunningInformation | TrainReady


def parse_taf(content: bytes) -> TafMessage:
    root = parse_xml(content)
    readers: dict[str, tuple[type[BaseModel], Any]] = {
        "TrainCompositionMessage": (Composition, _composition),
        "TrainRunningInformationMessage": (RunningInformation, _running),
        "TrainReadyMessage": (TrainReady, _ready),
    }
    if root.name not in readers or not root.namespace.startswith(NAMESPACES):
        text = msg("{name} is not taken; send one of {known}, in the TAF TSI namespace")
        raise BadInput(text.fill(name=quoted(root.name), known=listed(readers)))
    model, read = readers[root.name]
    given = root.required(_NUMBER), root.text(f"ReferenceOTN/{_NUMBER}")
    numbers = [number for number in given if number and is_train_number(number)] or [given[0]]
    fields = dict(zip(("train", "reference_train"), dict.fromkeys(numbers), strict=False))
    withdrawn = {"withdrawn": _count(root, "MessageStatus") == _DELETION}
    try:
        taf_message = model.model_validate(fields | withdrawn | read(root))
    except ValidationError as error:
        raise BadInput(*map(validation_message, error.errors()[:20])) from None
    assert isinstance(taf_message, TafMessage)
    return taf_message


def _created(root: Element) -> datetime | None:
    return _time(root, "MessageHeader/MessageReference/MessageDateTime")


def _running(root: Element) -> dict[str, Any]:
    root.required("TrainLocationReport/Location/LocationPrimaryCode")
    return {
        "company": root.text("ResponsibleRU"),
        "location": _location(root.first("TrainLocationReport/Location")),
        "at": _time(root, "TrainLocationReport/LocationDateTime") or _created(root),
        "seen": _SEEN.get(_count(root, "TrainLocationReport/TrainLocationStatus"), "unspecified"),
    }


def _ready(root: Element) -> dict[str, Any]:
    return {
        "company": root.text("ResponsibleRU"),
        "at": _created(root),
        "ready": _count(root, "TrainReadyStatus/TrainReady") != 0,
    }


def _composition(root: Element) -> dict[str, Any]:
    return {
        "created_at": _created(root),
        "departs_at": _time(root, "OperationalTrainNumberIdentifier/ScheduledTimeAtHandover")
        or _time(root, ".//JourneySectionOrigin/BookedLocationDateTime"),
        "arrives_at": _time(root, "OperationalTrainNumberIdentifier/ScheduledDateTimeAtTransfer")
        or _time(root, ".//JourneySectionDestination/BookedLocationDateTime"),
        "start_date": _start_date(root),
        "sections": [_section(each) for each in root.all("TrainCompositionJourneySection")],
    }


def _start_date(root: Element) -> date | None:
    """The train's own, before that of a path or a request."""
    identifiers = root.all("TransportOperationalIdentifiers")
    for identifier in sorted(identifiers, key=lambda each: each.text("ObjectType") != "TR"):
        with suppress(BadInput):
            # The schema allows a time zone after the date.
            return parse_day((identifier.text("StartDate") or "")[:10])
    return None


def _section(section: Element) -> dict[str, Any]:
    wagons = sorted(section.all("WagonData"), key=_position)
    in_order = [_position(wagon) for wagon in wagons] == list(range(1, len(wagons) + 1))
    # A wagon at n sorts as (n, 0), and a locomotive that follows it as (n, 1, ...).
    train: list[tuple[tuple[int, ...], dict[str, Any]]] = [
        ((number, 0), _wagon(wagon)) for number, wagon in enumerate(wagons, start=1)
    ]
    for locomotive in section.all("LocoIdent"):
        mode = _count(locomotive, "TractionMode") or 0
        follows = _count(locomotive, "TractionPositionInTrain")
        role = mode // 10 if mode else _INTERMEDIATE if follows else _IN_FRONT
        if role == _INTERMEDIATE:
            in_order &= bool(follows)
        else:
            follows = 0 if role == _IN_FRONT else len(wagons)
        train.append(((follows or 0, 1, mode), _locomotive(locomotive)))
    vehicles = [vehicle for _, vehicle in sorted(train, key=lambda pair: pair[0])]
    if len(vehicles) > MAX_VEHICLES:
        vehicles.sort(key=lambda vehicle: not vehicle.get("dangerous_goods"))
        vehicles, in_order = vehicles[:MAX_VEHICLES], False
    return {
        "origin": _location(section.first("JourneySection/JourneySectionOrigin")),
        "destination": _location(section.first("JourneySection/JourneySectionDestination")),
        "company": section.text("JourneySection/ResponsibilityActualSection/ResponsibleRU"),
        "vehicles": vehicles,
        "axles": _axles(section, "TrainRunningData/TrainRunningTechData/NumberOfAxles", MAX_AXLES),
        "reversals": list(_reversals(section)),
        "incomplete": not in_order,
        "dangerous_goods": section.text("TrainRunningData/DangerousGoodsIndicator")
        in ("true", "1"),
    }


def _position(wagon: Element) -> int:
    return _count(wagon, "WagonTrainPosition") or 0


def _wagon(wagon: Element) -> dict[str, Any]:
    parts = {
        "un_number": "UN_Number",
        "rid_class": "RID_Class",
        "hazard_number": "HazardIdentificationNumber",
    }
    # The wagon's own, and those of the containers on it.
    loads = wagon.all(".//DangerousGoodsIndication")
    goods = dict.fromkeys(tuple(map(load.text, parts.values())) for load in loads)
    return {
        "vehicle": wagon.text("WagonNumberFreight"),
        "axles": _axles(wagon, "WagonTechData/WagonNumberOfAxles", MAX_VEHICLE_AXLES),
        "dangerous_goods": [dict(zip(parts, each, strict=True)) for each in goods][:MAX_GOODS],
    }


def _locomotive(locomotive: Element) -> dict[str, Any]:
    parts = ("TypeCode1", "TypeCode2", "CountryCode", "SeriesNumber")
    series = "".join(locomotive.text(f"LocoTypeNumber/{part}") or "" for part in parts)
    return {"vehicle": locomotive.text("LocoNumber"), "traction": True, "series": series or None}


def _reversals(section: Element) -> Iterator[dict[str, Any]]:
    for activity in section.all("TrainRunningData/Activities"):
        if by := _REVERSALS.get(activity.text("TrainActivity/TrainActivityType") or ""):
            yield {"at": _location(activity.first("ActivityLocationIdent")) or {}, "by": by}


def _location(place: Element | None) -> dict[str, Any] | None:
    if place is None:
        return None
    country = place.text("CountryCodeISO")
    code = _count(place, "LocationPrimaryCode") or place.text("LocationPrimaryCode")
    return {"code": code and f"{country or ''}{code}", "name": place.text("PrimaryLocationName")}


def _time(element: Element, path: str) -> datetime | None:
    """None also for one that a change of the clocks makes ambiguous."""
    with suppress(BadInput):
        return parse_time(text) if (text := element.text(path)) else None
    return None


def _axles(element: Element, path: str, most: int) -> int | None:
    count = _count(element, path)
    return count if count and count <= most else None


def _count(element: Element, path: str) -> int | None:
    """A count that cannot be read is missing: the dangerous goods are still worth having."""
    text = (element.text(path) or "").removeprefix("+")
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 10 else None
