"""A wagon's history, by its number."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from common.names import find, fold, is_vehicle_number, same
from register.cases import cases, detector_cases
from register.cases.views import view_for
from register.intake import readings
from register.intake.readings import Reading
from rulebook.advisories.passages import placed, with_wagons
from rulebook.findings.alarm import Finding, Measurement
from states.alarm.case import AlarmCase
from states.alarm.involved import inspections_of, involved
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
    alarm: str | None = Field(description="If this wagon had a finding or an inspection in it")
    dismissed: Literal["false", "test"] | None = Field(description="If the alarm was dismissed")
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
    if not is_vehicle_number(number):
        return [], []
    span = _EVER[0], until or _EVER[1]
    if reader.role == "undertaking":
        own = _in_own_trains(db, readings.of_wagon(db, number, *span), reader)
        return [_passage(number, *each) for each in islice(own, most)], []
    found = readings.of_wagon(db, number, *span, most)
    passages = [_passage(number, each, cases.find_alarm(db, each.case_id)) for each in found]
    return passages, [*detector_cases.latest(db, "wagon", fold(number), most)]


def _in_own_trains(
    db: Connection, found: Iterator[Reading], reader: Actor
) -> Iterator[tuple[Reading, AlarmCase | None]]:
    for reading in found:
        if not (case := cases.find_alarm(db, reading.case_id)):
            if same(reading.alarm.train.undertaking, reader.undertaking):
                yield reading, None
        elif view := view_for(db, reader, case):
            yield reading, view.case


def _passage(number: str, reading: Reading, case: AlarmCase | None) -> WagonPassage:
    alarm = reading.alarm
    vehicle = next((v for v in placed(alarm) if same(v.vehicle, number)), None)
    named = involved(case, alarm) if case else None
    all_findings = named.findings if named else with_wagons(alarm.findings, alarm)
    findings = [finding for finding in all_findings if same(finding.vehicle, number)]
    has_a_part = findings or (named and find(number, named.wagons))
    dismissal = case.state.dismissal if case and case.is_in("detection", "dismissed") else None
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
        alarm=reading.case_id if has_a_part else None,
        dismissed=dismissal.kind if dismissal and has_a_part else None,
        inspections=inspections_of(case, number, findings) if case else [],
        imported=reading.imported,
    )
