"""Who owes what, as it follows from the facts of a line."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from common.text import Text, listed, moment, msg
from states.core.duties import DutyKind, RequiredDuty
from states.core.parties import LINE_DISPATCHER, REGIONAL_CONTROLLER, SIGNALLING_DISPATCHER
from states.line.decisions import can, reasons_to_stand, reasons_to_stop_shunting
from states.line.facts import LineFacts
from states.line.state import LineTrain, Permit, cites
from states.line.wording import CHOICES, detachment_title, fault_title, permit_title

WITHDRAW = DutyKind("withdraw", "authority_withdrawn", "line_call", cites("one_train"))
STOP_TRAIN = DutyKind("stop_train", "train_stopped", "line_call", cites("one_train"))
STOP_SHUNTING = DutyKind("stop_shunting", "shunting_ended", "line_call")
WARN_WORKER = DutyKind("warn_worker", "worker_warned", "line_call", cites("maintenance"))
SPEAK = DutyKind("spoken_authority", "spoken_authority", "line_call", cites("spoken_authority"))
EXIT_REPORT = DutyKind("exit_report", "exit_reported", "line_report", cites("light_vehicles"))
CREW_RETURN = DutyKind("crew_return", "crew_returned", "line_report", cites("crew_leave"))
ARRIVAL = DutyKind("arrival", "arrived", "line_run", cites("arrival"))
DEPARTURE = DutyKind("departure", "departed", "line_departure", cites("departure"))
ASSISTANCE = DutyKind("assistance", "authorised", "line_stand", cites("occupied_track"))
IDENTIFY_TRAIN = DutyKind("identify_train", "turned", "line_report", cites("one_train"))
ANSWER_REQUEST = DutyKind("answer_request", "authorised", "line_departure", cites("request"))
RETURN = DutyKind("return", "authorised", "line_stand", cites("one_train"))
READ_BACK = DutyKind("read_back", "read_back", "line_call", cites("orders"))
HAND_OVER = DutyKind(
    "hand_over", "order_handed_over", "line_handover", attrgetter("line.handover.clause")
)
PERMIT_CLOSURE = DutyKind("permit_closure", "closure_permitted", "line_stand", cites("closure"))
CLOSURE_START = DutyKind("closure_start", "closure_started", "line_report", cites("closure"))
SHUNTING_END = DutyKind("permit_end", "shunting_ended", "line_shunting")
WORK_END = DutyKind("permit_end", "work_ended", "line_shunting")
SECURE_SHUNTED = DutyKind("securing_report", "vehicles_secured", "line_report", cites("securing"))
ORDER_SECURING = DutyKind("order_securing", "securing_ordered", "line_report", cites("detachment"))
SECURE_LEFT = DutyKind("securing_report", "detachment_secured", "line_securing", cites("securing"))
KEY_RETURN = DutyKind("key_return", "key_returned", "line_securing", cites("securing"))
PASS_ON_FAULT = DutyKind("pass_on_fault", "fault_passed_on", "line_report")
CLEAR_FAULT = DutyKind("clear_fault", "fault_cleared", "line_repair")
REPORT_EVENT = DutyKind("report_event", "event_reported", "line_report", cites("events"))
REVIEW_INCIDENT = DutyKind("review_incident", "acknowledged", "incident", cites("events"))


def required_duties(case: LineFacts) -> Iterator[RequiredDuty]:
    """In the order of doing: what must come before a train moves is ahead of its departure."""
    trains, orders = case.state.trains.values(), list(_orders(case))
    for train in trains:
        yield from _danger(case, train)
    yield from _dangerous_shunting(case)
    yield from (need for need in orders if need.name == "read_back")
    for train in trains:
        yield from _on_the_way(case, train)
        yield from _progress(case, train)
    yield from (need for need in orders if need.name != "read_back")
    for id, permit in case.state.permits.items():
        yield _permit(case, id, permit)
    yield from _detachments(case)
    yield from _faults(case)
    yield from _events(case)


def _owed(
    case: LineFacts, kind: DutyKind, text: Text, values: dict[str, Any], **more: Any
) -> RequiredDuty:
    """By the controller, unless `more` names an `owner`."""
    # A time that is extended makes a new duty, so the escalation starts afresh.
    about = "/".join(map(str, [*values.values(), more.get("due_at") or ""]))
    owner = more.pop("owner", case.owning_station())
    return kind.owed(case, owner, text, values=values, about=about, **more)


def _danger(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    if not train.may_move:
        return
    why, it = listed(reasons_to_stand(case, train)), {"train": train.number}
    if train.status != "running":
        if why:
            text = msg("Withdraw the authority of train {train}. {why}", **it, why=why)
            yield _owed(case, WITHDRAW, text, it)
        return
    if not train.authority:
        why.insert(0, msg("It has no authority."))
    if why or train.stop_ordered:
        text = msg("Stop train {train}, and record that it stands. {why}", **it, why=why)
        clause = case.clauses.one_train if why else case.clauses.orders
        yield _owed(case, STOP_TRAIN, text, it, clause=clause)


def _dangerous_shunting(case: LineFacts) -> Iterator[RequiredDuty]:
    for id, permit in case.state.permits.items():
        under_way = permit.work == "shunting" and can(permit, "shunting_ended")
        if under_way and (why := reasons_to_stop_shunting(case, permit)):
            text = msg("Have it stopped, and record its end: {work}. {why}")
            text = text.fill(work=permit_title(case.line, permit), why=[*why])
            yield _owed(case, STOP_SHUNTING, text, {"permit": id})


def _on_the_way(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    limit, it = case.rules.deadlines, {"train": train.number}
    for id, permit in case.unwarned(train).items() if train.authority else ():
        text = msg(
            "Warn them of train {train}: {work}.", **it, work=permit_title(case.line, permit)
        )
        yield _owed(case, WARN_WORKER, text, {"permit": id, **it})
    for signal in case.unspoken(train):
        text = msg("Give train {train} spoken authority to pass the {signal}.", **it)
        seconds = limit.line_call if signal == "exit_signal" else limit.line_run
        values = {**it, "signal": signal}
        yield _owed(case, SPEAK, text.fill(signal=CHOICES[signal]), values, seconds=seconds)
    if train.exit_owed:
        text = msg("Get the report that {train} has wholly left the station.", **it)
        yield _owed(case, EXIT_REPORT, text, it)
    if train.crew_away:
        text = msg("Get the report that the crew of train {train} is back.", **it)
        yield _owed(case, CREW_RETURN, text, it, due_at=train.crew_back_at)


def _progress(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    """Each state in which a train holds the line has its own deadline."""
    status, it, place = train.status, {"train": train.number}, case.line.end(train.heading)
    if status == "running":
        text = msg("Record the arrival of train {train} at {place}. If it is late, ask the driver.")
        clause = (
            case.clauses.arrival if train.heading == "terminus" else case.clauses.arrival_unseen
        )
        yield _owed(case, ARRIVAL, text.fill(**it, place=place), it, clause=clause)
    elif status in ("authorised", "stopped"):
        text = msg("Record the departure of train {train}, or withdraw its authority.", **it)
        yield _owed(case, DEPARTURE, text, it)
    elif status == "failed":
        text = msg("Train {train} has failed. Authorise an assisting locomotive, or the train.")
        yield _owed(case, ASSISTANCE, text.fill(**it), {"assists": train.number})
    elif status == "stabled" and case.holders():
        text = msg(
            "Train {train} has checked in at the terminus while another holds the line. "
            "Record the turn under this number, or cancel the check-in."
        )
        yield _owed(case, IDENTIFY_TRAIN, text.fill(**it), {"new_train": train.number})
    elif train.requested:
        text = msg("Train {train} asks for authority to {place}.", **it, place=place)
        yield _owed(case, ANSWER_REQUEST, text, it)
    elif status in ("standing", "stabled"):
        text = msg("Train {train} holds the line until it is back at {junction}.", **it)
        yield _owed(case, RETURN, text.fill(junction=case.line.junction.name), it)


def _orders(case: LineFacts) -> Iterator[RequiredDuty]:
    for id, order in case.state.orders.items():
        if order.status == "dictated":
            kind, text = READ_BACK, msg("Have the driver of train {train} read back: {text}")
        elif order.status == "written":
            kind = HAND_OVER
            text = msg("Get the report that train {train} has its written order: {text}")
        else:
            continue
        yield _owed(case, kind, text.fill(train=order.train, text=order.text), {"order": id})


def _permit(case: LineFacts, id: int, permit: Permit) -> RequiredDuty:
    more: dict[str, Any] = {}
    if permit.status == "consented":
        kind, text = PERMIT_CLOSURE, msg("Permit it, or cancel it: {work}.")
    elif permit.status == "unsecured":
        kind, text = SECURE_SHUNTED, msg("Ask how the vehicles were secured: {work}.")
    elif permit.status == "permitted":
        kind, text = CLOSURE_START, msg("Record that it has begun, or cancel it: {work}.")
        more = {"due_at": permit.ends_at}
    else:
        kind = SHUNTING_END if permit.work == "shunting" else WORK_END
        end = moment(permit.ends_at) if permit.ends_at else msg("further notice")
        text = msg("Get the closing report, or give a new end: {work}, until {end}.", end=end)
        more = {"due_at": permit.ends_at, "clause": clause_of(case, permit.work)}
    return _owed(
        case, kind, text.fill(work=permit_title(case.line, permit)), {"permit": id}, **more
    )


def clause_of(case: LineFacts, work: str) -> str:
    own = {"shunting": case.clauses.shunting, "points_maintenance": case.clauses.maintenance}
    return own.get(work, case.clauses.closure)


def _detachments(case: LineFacts) -> Iterator[RequiredDuty]:
    for id, left in case.state.detachments.items():
        kind, text = {
            "detached": (ORDER_SECURING, msg("Order a worker out to secure them: {work}.")),
            "ordered": (SECURE_LEFT, msg("Ask how the vehicles were secured: {work}.")),
            "secured": (KEY_RETURN, msg("Take back the key of the scotch blocks: {work}.")),
        }[left.status]
        owner = REGIONAL_CONTROLLER if kind is ORDER_SECURING else case.owning_station()
        text = text.fill(work=detachment_title(case.line, left))
        yield _owed(case, kind, text, {"detachment": id}, owner=owner)


def _faults(case: LineFacts) -> Iterator[RequiredDuty]:
    limit = case.rules.deadlines
    for id, fault in case.state.faults.items():
        it, title = {"fault": id}, fault_title(case.line, fault)
        clause = fault_clause(case, fault.kind)
        if can(fault, "fault_passed_on"):
            text = msg("Tell the signalling dispatcher: {fault}.", fault=title)
            yield _owed(case, PASS_ON_FAULT, text, it, clause=clause, call=SIGNALLING_DISPATCHER)
        if fault.stands:
            text = msg("Record when it is cleared up: {fault}.", fault=title)
            seconds = limit.line_stand if fault.kind.endswith("points") else limit.line_repair
            yield _owed(case, CLEAR_FAULT, text, it, clause=clause, seconds=seconds)


def fault_clause(case: LineFacts, kind: str) -> str:
    own = case.clauses.model_dump(include={"points", "trailed_points", "barrier"})
    return str(own.get(kind, case.clauses.fault_book))


def _events(case: LineFacts) -> Iterator[RequiredDuty]:
    for id, event in case.state.events.items():
        text = msg("Report upwards: {event}", event=event.text)
        yield _owed(case, REPORT_EVENT, text, {"event": id}, call=LINE_DISPATCHER)
        if event.breach:
            yield REVIEW_INCIDENT.owed(case, LINE_DISPATCHER, event.text, about=str(id))
