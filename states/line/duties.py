"""Who owes what, as it follows from the facts of a line."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from common.text import Text, moment, msg
from states.core.duties import RequiredDuty
from states.core.parties import LINE_DISPATCHER, REGIONAL_CONTROLLER, SIGNALLING_DISPATCHER, Party
from states.core.records import OUR_RULE
from states.line.decisions import can, reasons_to_stand, reasons_to_stop_shunting
from states.line.facts import LineFacts
from states.line.state import LineTrain, Permit
from states.line.wording import CHOICES, detachment_title, fault_title, permit_title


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


def _need(
    case: LineFacts,
    name: str,
    seconds: float,
    text: Text,
    clause: str,
    report: str,
    *,
    owner: Party | None = None,
    call: Party | None = None,
    due_at: datetime | None = None,
    **values: Any,
) -> RequiredDuty:
    # A time that is extended makes a new duty, so the escalation starts afresh.
    about = "/".join(map(str, [*values.values(), due_at or ""]))
    owner = owner or case.owning_station()
    return RequiredDuty(
        name, owner, seconds, text, clause, report, values, about=about, due_at=due_at, call=call
    )


def _danger(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    if not train.may_move:
        return
    soon, clause, number = case.rules.deadlines.line_call, case.clauses.one_train, train.number
    why = reasons_to_stand(case, train)
    if train.status != "running":
        if why:
            text = msg("Withdraw the authority of train {train}. {why}", train=number, why=[*why])
            yield _need(case, "withdraw", soon, text, clause, "authority_withdrawn", train=number)
        return
    if not train.authority:
        why.insert(0, msg("It has no authority."))
    if why or train.stop_ordered:
        text = msg("Stop train {train}, and record that it stands. {why}", train=number, why=[*why])
        clause = clause if why else case.clauses.orders
        yield _need(case, "stop_train", soon, text, clause, "train_stopped", train=number)


def _dangerous_shunting(case: LineFacts) -> Iterator[RequiredDuty]:
    soon = case.rules.deadlines.line_call
    for id, permit in case.state.permits.items():
        under_way = permit.work == "shunting" and can(permit, "shunting_ended")
        if under_way and (why := reasons_to_stop_shunting(case, permit)):
            text = msg("Have it stopped, and record its end: {work}. {why}")
            text = text.fill(work=permit_title(case.line, permit), why=[*why])
            yield _need(case, "stop_shunting", soon, text, OUR_RULE, "shunting_ended", permit=id)


def _on_the_way(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    soon, clauses, number = case.rules.deadlines.line_call, case.clauses, train.number
    for id, permit in case.unwarned(train).items() if train.authority else ():
        work = permit_title(case.line, permit)
        text = msg("Warn them of train {train}: {work}.", train=number, work=work)
        clause = clauses.maintenance
        yield _need(
            case, "warn_worker", soon, text, clause, "worker_warned", permit=id, train=number
        )
    for signal in case.unspoken(train):
        text = msg(
            "Give train {train} spoken authority to pass the {signal}.",
            train=number,
            signal=CHOICES[signal],
        )
        seconds = soon if signal == "exit_signal" else case.rules.deadlines.line_run
        name, clause = "spoken_authority", clauses.spoken_authority
        yield _need(case, name, seconds, text, clause, name, train=number, signal=signal)
    if train.exit_owed:
        text = msg("Get the report that {train} has wholly left the station.", train=number)
        seconds, clause = case.rules.deadlines.line_report, clauses.light_vehicles
        yield _need(case, "exit_report", seconds, text, clause, "exit_reported", train=number)
    if train.crew_away:
        text = msg("Get the report that the crew of train {train} is back.", train=number)
        yield _need(
            case,
            "crew_return",
            case.rules.deadlines.line_report,
            text,
            clauses.crew_leave,
            "crew_returned",
            due_at=train.crew_back_at,
            train=number,
        )


def _progress(case: LineFacts, train: LineTrain) -> Iterator[RequiredDuty]:
    """Each state in which a train holds the line has its own deadline."""
    limit, clauses, status = case.rules.deadlines, case.clauses, train.status
    if status == "running":
        text = msg("Record the arrival of train {train} at {place}. If it is late, ask the driver.")
        clause = clauses.arrival if train.heading == "terminus" else clauses.arrival_unseen
        step = ("arrival", limit.line_run, text, clause, "arrived")
    elif status in ("authorised", "stopped"):
        text = msg("Record the departure of train {train}, or withdraw its authority.")
        step = ("departure", limit.line_departure, text, clauses.departure, "departed")
    elif status == "failed":
        text = msg("Train {train} has failed. Authorise an assisting locomotive, or the train.")
        step = ("assistance", limit.line_stand, text, clauses.occupied_track, "authorised")
    elif status == "stabled" and case.holders():
        text = msg(
            "Train {train} has checked in at the terminus while another holds the line. "
            "Record the turn under this number, or cancel the check-in."
        )
        step = ("identify_train", limit.line_report, text, clauses.one_train, "turned")
    elif train.requested:
        text = msg("Train {train} asks for authority to {place}.")
        step = ("answer_request", limit.line_departure, text, clauses.request, "authorised")
    elif status in ("standing", "stabled"):
        text = msg("Train {train} holds the line until it is back at {junction}.")
        step = ("return", limit.line_stand, text, clauses.one_train, "authorised")
    else:
        return
    name, seconds, text, clause, report = step
    facts = {"place": case.line.end(train.heading), "junction": case.line.junction.name}
    text = text.fill(train=train.number, **{k: facts[k] for k in facts if k in text.placeholders()})
    about: dict[str, Any] = {"new_train" if report == "turned" else "train": train.number}
    if status == "failed":
        about = {"assists": train.number}
    yield _need(case, name, seconds, text, clause, report, **about)


def _orders(case: LineFacts) -> Iterator[RequiredDuty]:
    limit = case.rules.deadlines
    for id, order in case.state.orders.items():
        if order.status == "dictated":
            text = msg("Have the driver of train {train} read back: {text}")
            text = text.fill(train=order.train, text=order.text)
            clause = case.clauses.orders
            yield _need(case, "read_back", limit.line_call, text, clause, "read_back", order=id)
        elif order.status == "written":
            text = msg("Get the report that train {train} has its written order: {text}")
            text = text.fill(train=order.train, text=order.text)
            clause, report = case.line.handover.clause, "order_handed_over"
            yield _need(case, "hand_over", limit.line_handover, text, clause, report, order=id)


def _permit(case: LineFacts, id: int, permit: Permit) -> RequiredDuty:
    limit, clause, due = case.rules.deadlines, clause_of(case, permit.work), None
    if permit.status == "consented":
        text = msg("Permit it, or cancel it: {work}.")
        name, seconds, report = "permit_closure", limit.line_stand, "closure_permitted"
    elif permit.status == "unsecured":
        text = msg("Ask how the vehicles were secured: {work}.")
        name, seconds, report = "securing_report", limit.line_report, "vehicles_secured"
        clause = case.clauses.securing
    elif permit.status == "permitted":
        text = msg("Record that it has begun, or cancel it: {work}.")
        name, seconds, report = "closure_start", limit.line_report, "closure_started"
        due = permit.ends_at
    else:
        text = msg("Get the closing report, or give a new end: {work}, until {end}.")
        text = text.fill(end=moment(permit.ends_at) if permit.ends_at else msg("further notice"))
        name, seconds, due = "permit_end", limit.line_shunting, permit.ends_at
        report = "shunting_ended" if permit.work == "shunting" else "work_ended"
    text = text.fill(work=permit_title(case.line, permit))
    return _need(case, name, seconds, text, clause, report, due_at=due, permit=id)


def clause_of(case: LineFacts, work: str) -> str:
    own = {"shunting": case.clauses.shunting, "points_maintenance": case.clauses.maintenance}
    return own.get(work, case.clauses.closure)


def _detachments(case: LineFacts) -> Iterator[RequiredDuty]:
    limit = case.rules.deadlines
    for id, left in case.state.detachments.items():
        owner, clause, seconds = case.owning_station(), case.clauses.securing, limit.line_securing
        if left.status == "detached":
            text = msg("Order a worker out to secure them: {work}.")
            name, report = "order_securing", "securing_ordered"
            owner, clause, seconds = REGIONAL_CONTROLLER, case.clauses.detachment, limit.line_report
        elif left.status == "ordered":
            text = msg("Ask how the vehicles were secured: {work}.")
            name, report = "securing_report", "detachment_secured"
        else:
            text = msg("Take back the key of the scotch blocks: {work}.")
            name, report = "key_return", "key_returned"
        text = text.fill(work=detachment_title(case.line, left))
        yield _need(case, name, seconds, text, clause, report, owner=owner, detachment=id)


def _faults(case: LineFacts) -> Iterator[RequiredDuty]:
    limit = case.rules.deadlines
    for id, fault in case.state.faults.items():
        title, clause = fault_title(case.line, fault), fault_clause(case, fault.kind)
        if can(fault, "fault_passed_on"):
            text = msg("Tell the signalling dispatcher: {fault}.", fault=title)
            name, report, call = "pass_on_fault", "fault_passed_on", SIGNALLING_DISPATCHER
            yield _need(case, name, limit.line_report, text, clause, report, call=call, fault=id)
        if fault.stands:
            text = msg("Record when it is cleared up: {fault}.", fault=title)
            seconds = limit.line_stand if fault.kind.endswith("points") else limit.line_repair
            yield _need(case, "clear_fault", seconds, text, clause, "fault_cleared", fault=id)


def fault_clause(case: LineFacts, kind: str) -> str:
    own = case.clauses.model_dump(include={"points", "trailed_points", "barrier"})
    return str(own.get(kind, case.clauses.fault_book))


def _events(case: LineFacts) -> Iterator[RequiredDuty]:
    limit, clause = case.rules.deadlines, case.clauses.events
    for id, event in case.state.events.items():
        text = msg("Report upwards: {event}", event=event.text)
        name, report, call = "report_event", "event_reported", LINE_DISPATCHER
        yield _need(case, name, limit.line_report, text, clause, report, call=call, event=id)
        if event.breach:
            yield RequiredDuty(
                "review_incident",
                LINE_DISPATCHER,
                limit.incident,
                event.text,
                clause,
                "acknowledged",
                about=str(id),
            )
