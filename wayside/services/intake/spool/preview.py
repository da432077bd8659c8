"""What a message would order, and whom it would tell, worked out without the register."""

from datetime import timedelta

from common.text import moment, msg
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
    message.state, message.entries = case.changes().state, case.entries
    message.outgoing = [
        Outgoing(key=outbox.key_of(delivery, channel), channel=channel, delivery=delivery)
        for delivery in (*signals, *outbox.messages_of(case, message.nonce))
        for channel in route(delivery)
    ]
    message.notice = msg(
        "{at}: {alarm}. {measures}",
        at=moment(message.received_at),
        alarm=case.headline(),
        measures=case.measures(),
    )
    return known._replace(spooled=[*known.spooled, *ordered])


def _open(message: SpooledMessage, passage: Passage) -> Known | None:
    if not (passage.alarm.findings and message.rules):
        message.case_id = None
        return None
    id, at = str(message.case_id), message.received_at
    return Known(AlarmCase.open(id, passage, message.rules, message.sender, at), [], [])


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
