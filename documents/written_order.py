"""The written order (Írásbeli rendelkezés) for the run to the technological point."""

from collections.abc import Sequence

from common.names import same
from common.text import Text, moment, msg
from documents.alarm_record import Happening, counting, happenings, train_number
from documents.base import Document
from rulebook.instructions.citations import cited
from rulebook.plans.wording import describe_findings
from states.alarm.case import AlarmCase
from states.alarm.machines import WRITTEN_ORDER
from states.alarm.state import IssuedOrder
from states.core.records import Entry

_METHODS = {"in_person": msg("handed over in person"), "read_back": msg("dictated and read back")}
_LEAVING = ("run_authorised", "departed")


def orders_of(case: AlarmCase, record: Sequence[Happening]) -> dict[int, IssuedOrder]:
    """By number. The case keeps only its latest; the others are read from the journal."""
    orders: dict[int, IssuedOrder] = {}
    stood_at, current = "", None
    for happening in record:
        entry = happening.entry
        if happening.type == "written_order_issued":
            number = _number(happening)
            orders[number] = IssuedOrder(
                number=number,
                origin=stood_at,
                destination=str(entry.text.args["place"]),
                speed_kmh=entry.data["speed_kmh"],
                issued_by=entry.actor.name,
                issued_at=happening.at,
            )
            current = current if happening.withdrawn else orders[number]
        elif happening.withdrawn:
            continue
        elif happening.type == "train_stopped":
            stood_at = case.known_place(entry.data["place"])
        elif happening.type == "written_order_handed_over" and current:
            current.received_by, current.method = entry.data["received_by"], entry.data["method"]
            current.handed_over_at = happening.at
    latest = case.state.written_order
    return orders | ({latest.number: latest} if latest else {})


def _number(issue: Happening) -> int:
    return int(str(issue.entry.text.args["number"]))


def written_order(
    case: AlarmCase,
    journal: Sequence[Entry],
    language: str,
    *,
    number: int | None = None,
    training: bool = False,
) -> bytes:
    """The order with this number, which must exist, or else the latest."""
    record = happenings(case, journal)
    orders, rule = orders_of(case, record), case.site.written_order
    order = orders[number or max(orders)]
    assert rule
    watermark, ended = _end_of(order, case, record)
    reference = f"{case.state.id}/{order.number}"
    document = Document(
        msg("Written order"), reference, language, training=training, watermark=watermark
    )
    if ended:
        document.notice(ended, alarming=True)
    elif not order.handed_over_at:
        document.notice(msg("The crew's receipt of this order is not recorded yet."))
    if not ended and (others := case.other_alarms(on_a_move=True)):
        document.notice(others, alarming=True)
    _particulars(document, case, order)
    document.heading(msg("Order to the train's crew"))
    if not rule.official:
        text = msg("This is not the official wording. The railway's template is in {clause}.")
        document.paragraph(text.fill(clause=cited(rule.clause)))
    blanks = {"origin": order.origin, "destination": order.destination}
    points = [point.fill(speed=order.speed_kmh, **blanks) for point in rule.points]
    rows = [(f"{place}.", point) for place, point in enumerate(points, start=1)]
    document.table([(msg("Point"), 1), (msg("Order"), 13)], rows, large=True)
    if not ended and (limits := case.restrictions()):
        document.notice([msg("The vehicle inspections also restrict this train:"), *limits])
    source = msg("The issuer entered the line speed. Its source: {source}. Rule: {clause}.")
    document.paragraph(source.fill(source=rule.speed_source, clause=cited(rule.clause)), small=True)
    _handover(document, order)
    return document.finish()


def _end_of(
    order: IssuedOrder, case: AlarmCase, record: Sequence[Happening]
) -> tuple[Text, Text] | tuple[None, None]:
    """The watermark and the notice of an order that is no longer in force."""
    if order is case.state.written_order and case.at(WRITTEN_ORDER) != "none":
        return None, None
    if arrival := _arrival(order, case, record):
        text = msg("CARRIED OUT, no longer in force. The train stood at {place} at {time}.")
        return msg("CARRIED OUT"), text.fill(place=order.destination, time=moment(arrival.at))
    issued = {_number(issue): issue for issue in counting(record, "written_order_issued")}
    if order.number not in issued:
        return msg("VOID"), msg("WITHDRAWN as a mistake. No train may run on this order.")
    if later := min((number for number in issued if number > order.number), default=None):
        text = msg("SUPERSEDED by order {number} at {time}. No train may run on this order.")
        return msg("SUPERSEDED"), text.fill(number=later, time=moment(issued[later].at))
    return msg("VOID"), msg("VOID. No train may run on this order.")


def _arrival(order: IssuedOrder, case: AlarmCase, record: Sequence[Happening]) -> Happening | None:
    """The stop at the destination that ended a run on this very order."""
    in_hand = running = False
    for each in counting(record, "written_order_issued", *_LEAVING, "train_stopped"):
        if each.type == "written_order_issued":
            in_hand = _number(each) == order.number
        elif in_hand and each.type in _LEAVING:
            running = bool(order.handed_over_at)
        elif (
            in_hand
            and running
            and same(case.known_place(each.entry.data["place"]), order.destination)
        ):
            return each
    return None


def _particulars(document: Document, case: AlarmCase, order: IssuedOrder) -> None:
    train, findings = case.alarm.train, case.plan.stopping_findings or case.alarm.findings
    document.fields(
        [
            (msg("Train number"), train_number(case)),
            (msg("Undertaking"), train.undertaking),
            (msg("Order number"), order.number),
            (msg("Issuing station"), order.origin),
            (msg("Technological point"), order.destination),
            (msg("Line speed"), f"{order.speed_kmh} km/h"),
            (msg("Reason"), [case.site.name, *describe_findings(findings, case.site)]),
        ]
    )


def _handover(document: Document, order: IssuedOrder) -> None:
    document.heading(msg("Issue and receipt"))
    document.fields([(msg("Issued by"), order.issued_by), (msg("Issued at"), order.issued_at)])
    # Left blank, not dashed, while the sheet is still to be filled in by hand.
    document.fields(
        [
            (msg("Received by"), order.received_by or ""),
            (msg("Received at"), order.handed_over_at or ""),
            (msg("How"), _METHODS[order.method] if order.method else ""),
        ]
    )
    signers = [msg("Signature of the station's controller"), msg("Signature of the driver")]
    document.signatures(*signers[: 1 if order.method == "read_back" else 2])
