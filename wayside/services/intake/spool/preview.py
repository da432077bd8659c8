"""What a message would order, and whom it would tell, worked out without the register."""

import asyncio
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from sqlalchemy import Connection

from common.text import moment, msg
from register.cases import archived, cases
from register.database import UNREACHABLE, Database
from register.delivery import outbox
from register.intake import messages
from rulebook.findings.alarm import Alarm, Passage
from states.alarm.case import AlarmCase
from states.core.records import Delivery
from wayside.services.cases.archived_cases import has_new_finding
from wayside.services.intake.intake import Intake, repeat_events
from wayside.services.intake.spool.message import Outgoing, SpooledMessage

_LOOKUP_SECONDS = 0.3
_MOST_REMEMBERED = 5000


def is_same_passage(known: Alarm, alarm: Alarm) -> bool:
    """As the register decides it, except that it knows only one number of the train."""
    apart = abs(known.detected_at - alarm.detected_at)
    other_train = known.train.is_not(alarm.train.number)
    longest = messages.SAME_ID_OTHER_TRAIN_WITHIN if other_train else messages.SAME_ID_WITHIN
    return (known.detector, known.passage) == (alarm.detector, alarm.passage) and apart <= longest


class Preview:
    def __init__(self, database: Database, intake: Intake, route: cases.Route) -> None:
        self._database, self._intake, self._route = database, intake, route
        # What this process filed lately: when (monotonic), as which case, and the alarm.
        self._filed: deque[tuple[float, str, Alarm]] = deque(maxlen=_MOST_REMEMBERED)

    def remember(self, case: AlarmCase) -> None:
        """So that a resend during an outage does not stop a train that was released."""
        now = time.monotonic()
        while self._filed and now - self._filed[0][0] > messages.SAME_ID_WITHIN.total_seconds():
            self._filed.popleft()
        self._filed.append((now, case.state.id, case.state.alarm))

    async def filed_case(self, alarm: Alarm, now: datetime) -> AlarmCase | None:
        """A stalled or read-only register can still say which case a message repeats."""
        with suppress(TimeoutError, *UNREACHABLE):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                return await self._database.read(_case_of, alarm, now)
        return None

    def fill_in(
        self, message: SpooledMessage, passage: Passage, earlier: AlarmCase | None
    ) -> AlarmCase | None:
        """`message.case_id` comes as the id for a new case. `earlier` is the case it repeats."""
        alarm, now = passage.alarm, message.received_at
        if earlier:
            case = earlier.copy()
            case.entries, case.deliveries, message.case_id = [], [], case.state.id
            if not (news := list(repeat_events(case, passage, message.sender))):
                return None
            for event in news:
                case.apply(event, now)
            # As in the register, a repeat's other signals wait for the workflow.
            sent = [d for d in case.deliveries if d.party or d.signal["action"] == "stop"]
        elif not alarm.findings or (filed_as := self._nothing_new_since(alarm)):
            message.case_id = filed_as if alarm.findings else None
            return None
        else:
            rules = self._intake.rules[alarm.detector]
            case = AlarmCase.open(str(message.case_id), passage, rules, message.sender, now)
            sent = case.deliveries
        message.state, message.entries = case.changes().state, case.entries
        message.outgoing = list(self._on_channels(sent))
        message.notice = msg(
            "{at}: {alarm}. {measures}",
            at=moment(now),
            alarm=case.headline(),
            measures=case.measures(),
        )
        return case

    def restore(self, message: SpooledMessage) -> AlarmCase | None:
        """The case of a message that an earlier process spooled, if its site is still there."""
        rules = message.state and self._intake.rules.get(message.state["alarm"]["detector"])
        if not (rules and message.state):
            return None
        case = AlarmCase.restore(message.state, rules)
        case.entries = message.entries
        return case

    def _nothing_new_since(self, alarm: Alarm) -> str | None:
        """The filed case that has all these findings. One with news is ordered as a new alarm."""
        for _, id, known in reversed(self._filed):
            if is_same_passage(known, alarm):
                same_train = known.train.corrected(alarm.train) == known.train
                same_way = alarm.direction in (None, known.direction)
                same = same_train and same_way and all(f in known.findings for f in alarm.findings)
                return id if same else None
        return None

    def _on_channels(self, deliveries: list[Delivery]) -> Iterable[Outgoing]:
        for delivery in deliveries:
            for channel in self._route(delivery):
                key = outbox.key_of(delivery, channel)
                yield Outgoing(key=key, channel=channel, delivery=delivery)


def _case_of(db: Connection, alarm: Alarm, now: datetime) -> AlarmCase | None:
    known = messages.find_passage(db, alarm, now)
    stored = cases.load(db, known.case_id) if known and known.case_id else None
    case = stored.with_pending_events(now) if stored else None
    if not isinstance(case, AlarmCase):
        return None
    return None if archived.file_of(db, case.state.id) and has_new_finding(case, alarm) else case
