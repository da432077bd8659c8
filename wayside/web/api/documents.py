"""Cases as the API shows them."""

from datetime import datetime
from functools import lru_cache
from typing import Any

from fastapi import Response
from pydantic import BaseModel, Field

from activities.directory import Directory
from common.language import Render
from common.text import LOCAL_ZONE
from register import clock
from rulebook.composition.alarmed import doubts_about
from rulebook.composition.model import DangerousGoods
from rulebook.plans.plan_document import plan_document
from states.alarm.case import AlarmCase, run_named_after
from states.alarm.duties.stopping import with_numbers
from states.alarm.machines import RELEASE
from states.alarm.moving import estimate
from states.alarm.moving.next_place import stations_ahead
from states.core.case import AnyCase
from states.core.parties import DESK_ROLES, Actor
from states.core.records import Entry
from wayside.auth import access


class DutyDocument(BaseModel):
    name: str
    # A station's or an undertaking's name, or else the role.
    owner: str
    owner_role: str
    territory: str | None = Field(None, description="Of a dispatcher or regional controller")
    due_at: datetime
    done: bool
    overdue: bool
    status: str
    escalated_to: list[str]
    text: str
    clause: str
    report: str
    values: dict[str, Any]
    phones: list[str] = Field([], description="For staff: the numbers of whom the owner must call")


class EntryDocument(BaseModel):
    seq: int | None
    at: datetime
    kind: str
    actor: str
    role: str
    text: str
    clause: str | None
    data: dict[str, Any]


class CaseHeading(BaseModel):
    id: str
    state: str
    closed: bool
    headline: str
    opened_at: datetime
    next_deadline: datetime | None


class CaseDocument(CaseHeading):
    rules_version: str | None = Field(description="Null for a case of an earlier release")
    machines: dict[str, str]
    duties: list[DutyDocument]
    # The reports that the caller could make now.
    actions: list[str]
    journal: list[EntryDocument]


class VehicleDocument(BaseModel):
    """Null where it is not known."""

    axle: int | None
    vehicle: str | None
    position: int | None = Field(description="Among the wagons, from 1 at the head")
    axle_on_vehicle: int | None
    dangerous_goods: list[DangerousGoods] | None


class StopOrderDocument(BaseModel):
    places: list[str]
    at: str
    precaution: bool = Field(description="It was given before the place ahead of it was missed")
    expected_at: datetime | None = Field(
        description="An estimate. Null where a kilometre is missing, or the train stands"
    )


class PlaceAheadDocument(BaseModel):
    place: str
    expected_at: datetime | None


class AlarmDocument(CaseDocument):
    alarm: dict[str, Any]
    plan: dict[str, Any]
    run: str = Field(description="The same in every alarm of one train")
    released: bool
    # What a release still needs.
    missing: list[str]
    stands_at: str | None
    stop_orders: list[StopOrderDocument]
    places_ahead: list[PlaceAheadDocument] = Field(
        description="The nearest stations beyond the orders, while the train is not standing"
    )
    inspections: list[dict[str, Any]]
    vehicles: list[VehicleDocument] = Field(description="One for each finding")
    warnings: list[str]


def heading(case: AnyCase, render: Render) -> dict[str, Any]:
    return {
        "id": case.state.id,
        "state": case.stage(),
        "closed": bool(case.state.closed_at),
        "headline": render(case.headline()),
        "opened_at": case.state.opened_at,
        "next_deadline": min((duty.due_at for duty in case.open_duties()), default=None),
    }


def case_fields(
    case: AnyCase, journal: list[Entry], actor: Actor, render: Render
) -> dict[str, Any]:
    """The fields of a `CaseDocument`."""
    now = clock.now()
    duties = [
        {
            "name": duty.name,
            "due_at": duty.due_at,
            "status": duty.status,
            "clause": duty.clause,
            "report": duty.report,
            "values": duty.values,
            "owner": duty.owner.name or duty.owner.role,
            "owner_role": duty.owner.role,
            "territory": duty.territory if duty.owner.role in DESK_ROLES else None,
            "done": not duty.open,
            "overdue": duty.open and (duty.overdue(now) or duty.timeouts > 0),
            "escalated_to": [party.role for party in duty.escalated_to],
            "text": render(duty.text),
        }
        for duty in case.state.duties.values()
    ]
    return heading(case, render) | {
        "rules_version": case.rules.version,
        "machines": {table.name: case.at(table) for table in case.tables},
        "duties": duties,
        "actions": [report.type for report in case.offers(actor)],
        "journal": [_entry_document(entry, render, LOCAL_ZONE.key) for entry in journal],
    }


@lru_cache(maxsize=1024)
def _entry_document(entry: Entry, render: Render, zone: str) -> EntryDocument:
    """Every answer repeats the journal. `zone` keeps one time zone's sentences from another's."""
    fields = {"actor": entry.actor.name, "role": entry.actor.role, "text": render(entry.text)}
    return EntryDocument(**vars(entry) | fields)


def alarm_document(
    case: AnyCase, journal: list[Entry], actor: Actor, render: Render, contacts: Directory | None
) -> AlarmDocument:
    assert isinstance(case, AlarmCase)
    state, fields = case.state, case_fields(case, journal, actor, render)
    for duty, shown in zip(state.duties.values(), fields["duties"], strict=True):
        if contacts and duty.open and duty.call and actor.role in access.STAFF:
            shown["phones"] = contacts.phones(duty.call)
            shown["text"] = render(with_numbers(duty, shown["phones"]))
    doubts = doubts_about(state.alarm.findings, case.consist)
    warnings = (*case.dangerous_goods(), *state.warnings, *case.plan.warnings, *doubts)
    return AlarmDocument(
        **fields,
        alarm=case.alarm.model_dump(mode="json", exclude={"measurements"}),
        plan=plan_document(
            case.plan, case.alarm, case.site, render, state.warnings, case.rules.running
        ),
        run=state.run.id or run_named_after(state.id),
        released=case.at(RELEASE) == "released",
        missing=[render(text) for text in case.missing_for_release()] if case.held else [],
        stands_at=state.stand.place if state.stand and case.standing else None,
        stop_orders=[
            StopOrderDocument(
                places=hold.signal["places"],
                at=hold.signal["at"],
                precaution=hold.signal.get("precaution", False),
                expected_at=estimate.expected_for_hold(case, key),
            )
            for key, hold in state.holds.items()
            if hold.signal["action"] == "stop"
        ],
        places_ahead=[PlaceAheadDocument(**ahead._asdict()) for ahead in stations_ahead(case)],
        inspections=[inspection.model_dump(mode="json") for inspection in state.inspections],
        vehicles=[VehicleDocument(**vars(vehicle)) for vehicle in case.vehicles()],
        warnings=[render(text) for text in warnings],
    )


def answer(document: BaseModel, status: int = 200, **headers: str) -> Response:
    """Already validated, so FastAPI need not do it again."""
    return Response(document.model_dump_json(), status, headers, "application/json")
