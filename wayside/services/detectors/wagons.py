"""A wagon's history, by its number."""

from datetime import UTC, datetime

from pydantic import BaseModel
from sqlalchemy import Connection

from common.names import fold, same
from register.cases import cases, detector_cases
from register.intake import readings
from register.intake.readings import Reading
from rulebook.advisories.passages import placed, with_wagons
from rulebook.findings.alarm import Finding, Measurement
from states.alarm.case import AlarmCase
from states.alarm.coverage import is_about
from states.alarm.state import Inspection
from states.core.case import AnyCase
from states.core.parties import Actor

_EVER = datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)


class WagonPassage(BaseModel):
    detector: str
    passage: str
    detected_at: datetime
    train: str | None
    ambient_c: float | None
    measurement: Measurement | None
    hottest_c: float | None
    heaviest_t: float | None
    findings: list[Finding]
    # The alarm, if this wagon had a finding in it.
    alarm: str | None
    inspections: list[Inspection]
    imported: bool

    @property
    def rise_k(self) -> float | None:
        if self.hottest_c is None or self.ambient_c is None:
            return None
        return round(self.hottest_c - self.ambient_c, 1)


def history(
    db: Connection, number: str, reader: Actor, most: int, until: datetime | None = None
) -> tuple[list[WagonPassage], list[AnyCase]]:
    """Its latest passages and advisories. An undertaking sees it only in its own trains."""
    subject = readings.wagon_subject(number)
    found = [
        (reading, _case(db, reading))
        for reading in readings.between(db, [subject], _EVER[0], until or _EVER[1], most)
    ]
    advisories: list[AnyCase] = []
    if reader.role == "undertaking":
        found = [
            (reading, case)
            for reading, case in found
            if same((case or reading).alarm.train.undertaking, reader.undertaking)
        ]
    else:
        advisories += detector_cases.latest(db, "wagon", fold(number), most)
    return [_passage(number, reading, case) for reading, case in found], advisories


def _case(db: Connection, reading: Reading) -> AlarmCase | None:
    stored = cases.load(db, reading.case_id) if reading.case_id else None
    return stored.case if stored and isinstance(stored.case, AlarmCase) else None


def _passage(number: str, reading: Reading, case: AlarmCase | None) -> WagonPassage:
    alarm = reading.alarm
    vehicle = next((v for v in placed(alarm) if same(v.vehicle, number)), None)
    findings = [f for f in with_wagons(alarm.findings, alarm) if same(f.vehicle, number)]
    temperatures = vehicle.bearings_c if vehicle else []
    loads = [float(t) for t in vehicle.axle_loads_t if t is not None] if vehicle else []
    temperatures += [
        f.temperature_c for f in findings if f.temperature_c is not None and f.part != "brake"
    ]
    return WagonPassage(
        **alarm.model_dump(include={"detector", "passage", "detected_at", "ambient_c"}),
        train=alarm.train.number,
        measurement=vehicle,
        hottest_c=max(temperatures, default=None),
        heaviest_t=max(loads, default=None),
        findings=findings,
        alarm=reading.case_id if findings else None,
        inspections=[
            inspection
            for inspection in (case.state.inspections if case else [])
            if any(is_about(inspection, finding) for finding in findings)
        ],
        imported=reading.imported,
    )
