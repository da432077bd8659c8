"""TAF TSI messages for tests.

ERA's schemas carry a copyright and no licence, so they are not in the project. With
TAF_SCHEMAS naming a folder that holds 3.4.1/ and 3.5.2/, every message made here is validated.
"""

import os
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from lxml import etree

WAGONS = ("318066500012", "247442204662", "318066500020")
PETROL = (
    "<DangerousGoodsIndication><HazardIdentificationNumber>33</HazardIdentificationNumber>"
    "<UN_Number>1203</UN_Number><RID_Class>3</RID_Class></DangerousGoodsIndication>"
)


def tag(name, *content):
    if content == (None,):
        return ""
    return f"<{name}>{''.join(map(str, content))}</{name}>"


def place(name, code, *more):
    """`code` is a number at home, or a country and a number."""
    country, code = code if isinstance(code, tuple) else ("HU", code)
    return tag(name, tag("CountryCodeISO", country), tag("LocationPrimaryCode", code), *more)


def locomotive(mode=None, number=None, after=None, series=None):
    codes = tag("TypeCode1", 9), tag("TypeCode2", 1), tag("CountryCode", 55)
    return tag(
        "LocoIdent",
        tag("TractionType", 11),
        tag("LocoTypeNumber", *codes, tag("SeriesNumber", series)) if series else "",
        tag("LocoNumber", number),
        tag("TractionMode", mode),
        tag("TractionPositionInTrain", after),
    )


def wagon(number, position, axles=4, goods="", container=None):
    size = tag("LengthOverBuffers", 1500), tag("WagonNumberOfAxles", axles)
    unit = tag("TypeOfLoadUnit", "01"), tag("LoadUnitNumber", "ABCU1234560"), container
    return tag(
        "WagonData",
        tag("WagonNumberFreight", number),
        tag("WagonTrainPosition", position),
        tag("WagonOperationalData", goods),
        tag("WagonTechData", *size, tag("WagonWeightEmpty", 22000)),
        tag("IntermodalTransportData", *unit) if container else "",
    )


def usual_wagons():
    """Fourteen axles, with petrol in the middle wagon."""
    return [wagon(WAGONS[0], 1), wagon(WAGONS[1], 2, goods=PETROL), wagon(WAGONS[2], 3, 6)]


def section(origin=1, end=2, axles=20, locomotives=None, wagons=None, reversal=None, company=9901):
    """`reversal` is an activity's code and its place."""
    figures = tag("TrainType", 2), tag("TrainWeight", 400), tag("TrainLength", "0080")
    parties = tag("ResponsibleRU", company), tag("ResponsibleIM", 9900)
    activity = reversal and tag(
        "Activities",
        tag("TrainActivity", tag("TrainActivityType", reversal[0])),
        place("ActivityLocationIdent", reversal[1]),
    )
    return tag(
        "TrainCompositionJourneySection",
        tag(
            "JourneySection",
            place("JourneySectionOrigin", origin),
            place("JourneySectionDestination", end, tag("PrimaryLocationName", f"Place {end}")),
            tag("ResponsibilityActualSection", *parties),
        ),
        tag(
            "TrainRunningData",
            tag("TrainRunningTechData", *figures, tag("NumberOfAxles", axles)),
            activity or "",
        ),
        *([locomotive()] if locomotives is None else locomotives),
        *(usual_wagons() if wagons is None else wagons),
    )


def composition(train, *sections, **header):
    return _message("TrainCompositionMessage", 3003, train, sections or [section()], **header)


def running(train, code, seen="05", at=None, **header):
    report = tag(
        "TrainLocationReport",
        place("Location", code),
        tag("LocationDateTime", (at or datetime.now(UTC)).isoformat()),
        tag("TrainLocationStatus", seen),
    )
    return _message("TrainRunningInformationMessage", 4005, train, [report], **header)


def ready(train, is_ready=1, **header):
    status = tag("TrainReadyStatus", tag("TrainReady", is_ready))
    return _message("TrainReadyMessage", 3006, train, [status], **header)


def _number(train, *more):
    return tag("OperationalTrainNumberIdentifier", tag("OperationalTrainNumber", train), *more)


def _message(name, code, train, body, version="3.5.2", status=1, made=None, **more):
    """`more` may have `leaves`, `start_date` (not for a running report) and `reference`."""
    leaves = more.get("leaves") and more["leaves"].isoformat()
    identifiers = more.get("start_date") and tag(
        "TransportOperationalIdentifiers",
        *(
            tag("ObjectType", "TR"),
            tag("Company", 9901),
            tag("Core", "-" * 12),
            tag("Variant", "00"),
        ),
        *(tag("TimetableYear", 2026), tag("StartDate", more["start_date"])),
    )
    reference = tag(
        "MessageReference",
        tag("MessageType", code),
        tag("MessageTypeVersion", version),
        tag("MessageIdentifier", "00000000-0000-4000-8000-000000000001"),
        tag("MessageDateTime", (made or datetime.now(UTC)).isoformat()),
    )
    xml = tag(
        name,
        tag("MessageHeader", reference, tag("Sender", 9901), tag("Recipient", 9900)),
        tag("MessageStatus", status),
        identifiers or "",
        _number(train, tag("ScheduledTimeAtHandover", leaves)),
        tag("ReferenceOTN", more.get("reference") and _number(more["reference"])),
        *body,
    )
    namespace = f"http://www.era.europa.eu/schemes/TAFTSI/{version[:3]}"
    content = xml.replace(">", f' xmlns="{namespace}">', 1).encode()
    if folder := os.environ.get("TAF_SCHEMAS"):
        _schema(Path(folder, version, "taf_cat_complete.xsd")).assertValid(etree.XML(content))
    return content


@cache
def _schema(path):
    return etree.XMLSchema(file=str(path))
