"""What a message would order, and whom it would tell, worked out without the register."""

from datetime import datetime, timedelta

from common.text import Text, joined, moment, msg
from register.cases.transaction import Route
from register.delivery import outbox
from register.delivery.holds import Standing
from rulebook.findings.alarm import Passage
from states.alarm.case import AlarmCase
from states.core.records import Delivery
from states.transaction import advance
from wayside.services.intake.intake import repeat_events
from wayside.services.intake.spool.known_cases import Known
from wayside.services.intake.spool.message import Outgoing, SpooledMessage


def fill_in(
    message: SpooledMessage, passage: Passage, earlier: Known | None, route: Route
) -> Known | None:
    """None if it orders nothing. `message.case_id` comes as the id for a new case."""
    if not (known := _repeat(message, passage, earlier) if earlier else _open(message, passage)):
        return None
    case, (ordered, signals) = known.case, _signals(known, message.nonce)
    _add(message, case, signals, route, case.measures())
    return known._replace(spooled=[*known.spooled, *ordered])


def give_precautions(message: SpooledMessage, known: Known, at: datetime, route: Route) -> Known:
    """Adds to the message what the case's deadlines order by this time."""
    before, case = known.case.state.holds, known.case.copy()
    case.tick(at)
    new = {name: hold for name, hold in case.state.holds.items() if name not in before}
    ordered = [Standing.new(name, hold, message.nonce) for name, hold in new.items()]
    # Nobody can answer a reminder now, so those wait for the register.
    case.deliveries = [each for each in case.deliveries if each.kind == "notice"]
    if given := [entry.text for entry in case.entries if entry.kind == "precaution"]:
        message.precautions_at = [*message.precautions_at, case.now]
        orders = [each.order(case.state.seq) for each in ordered]
        _add(message, case, orders, route, joined([case.measures(), *given], " "))
    return known._replace(case=case, spooled=[*known.spooled, *ordered])


def _add(
    message: SpooledMessage, case: AlarmCase, signals: list[Delivery], route: Route, news: Text
) -> None:
    message.state, message.entries = case.changes().state, [*message.entries, *case.entries]
    outgoing = [
        Outgoing(key=outbox.key_of(delivery, channel), channel=channel, delivery=delivery)
        for delivery in (*signals, *outbox.messages_of(case, message.nonce))
        for channel in route(delivery)
    ]
    # A new list, since the register's thread may be filing the old one.
    message.outgoing = [*message.outgoing, *outgoing]
    text = msg("{at}: {alarm}. {measures}", alarm=case.headline(), measures=news)
    message.notice = text.fill(at=moment(case.now))


def _open(message: SpooledMessage, passage: Passage) -> Known | None:
    if not (passage.alarm.findings and message.rules):
        message.case_id = None
        return None
    id, at = str(message.case_id), message.received_at
    case = AlarmCase.open(id, passage, message.rules, message.sender, at)
    if message.stop and not case.judge(message.stop.report, message.sender)[1].reasons:
        passage = passage.model_copy(update={"stop_follows": True})
        case = AlarmCase.open(id, passage, message.rules, message.sender, at)
        case.apply(message.stop, at)
    return Known(case, [], [])


def _repeat(message: SpooledMessage, passage: Passage, earlier: Known) -> Known | None:
    case, message.case_id = earlier.case.copy(), earlier.case.state.id
    # The next process files the spool by this time, and the clock may have stepped back.
    message.received_at = max(message.received_at, case.now + timedelta(microseconds=1))
    if not (news := list(repeat_events(case, passage, message.sender))):
        return None
    for event in news:
        after, _ = advance(case, event, message.received_at, earlier.case.copy)
        assert isinstance(after, AlarmCase)
        case = after
    return earlier._replace(case=case)


def _signals(known: Known, nonce: str) -> tuple[list[Standing], list[Delivery]]:
    """The spool orders all that the case needs under keys of its own, and ends nothing.

    It cannot rely on the register's keys: another process may have ended them, or may do so before
    this message is filed.
    """
    seq, ordered, renamings = known.case.state.seq, [], []
    for name, hold in known.case.state.holds.items():
        own = [each for each in known.spooled if each.name == name]
        if not own or own[-1].names_another_train(hold):
            ordered.append(Standing.new(name, hold, nonce))
            earlier = [each for each in known.filed if each.name == name] + own
            if earlier and earlier[-1].names_another_train(hold):
                renamings += [each.renaming(hold, seq, nonce) for each in earlier]
    return ordered, [*(each.order(seq) for each in ordered), *renamings]
