"""Takes traffic messages in, and keeps each open alarm up to date with its train's composition."""

import asyncio
import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import Connection

from activities.delivery import DeliveryService
from common.names import find, may_be_same_train, same
from common.text import Text, moment, msg
from register import clock
from register.cases import events, open_cases, runs
from register.database import LATER, SOON, Database
from register.delivery.outbox import OutboxItem
from register.intake import compositions
from rulebook.composition.journey import has_wrong_clock, place_of
from rulebook.composition.model import Composition, Received
from rulebook.composition.taf import Message, RunningInformation, TrainReady
from rulebook.intake.parse_alarm import CLOCK_TOLERANCE
from rulebook.rules.network import Network
from states.alarm.case import AlarmCase
from states.core.parties import Actor
from states.core.records import Event
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal
from wayside.services.cases.inbox_forwarder import InboxForwarder
from wayside.services.traffic import matching
from wayside.settings import Settings

log = logging.getLogger(__name__)

SENDERS = ("traffic_system", "undertaking")
_POLL_SECONDS = 1
_LONGEST_CATCH_UP = 2000


@dataclass
class Taken:
    # The alarms that the message had news for.
    alarms: list[str] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    orders: list[OutboxItem] = field(default_factory=list)


class Traffic:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        network: Network,
        delivery: DeliveryService,
        forwarder: InboxForwarder,
    ) -> None:
        self._database, self._network = database, network
        self._delivery, self._forwarder = delivery, forwarder
        self._companies = settings.traffic.companies
        self._valid_for = timedelta(seconds=settings.traffic.valid_for)
        self._rate = RateLimit(settings.reports_per_minute, 60)

    def admit(self, sender: Actor) -> None:
        """Before the message is read."""
        if sender.role not in SENDERS:
            raise Refusal(403, msg("The role {role} may not do this.", role=sender.role))
        if not self._rate.allows(sender.name):
            raise Refusal(429, msg("Too many reports from this account. Wait a minute."))

    async def take(self, message: Message, sender: Actor) -> Taken:
        """Returns once it is on disk. Most running information is of no alarm, and is not kept."""
        alarms = await self._database.read(self._alarms_for, message, sender)
        if isinstance(message, Composition):
            return await self._write(lambda db: self._composition(db, message, sender), LATER)
        if message.at > clock.now() + CLOCK_TOLERANCE:
            raise Refusal(422, msg("{time} is in the future.", time=moment(message.at)))
        place = None
        if isinstance(message, RunningInformation):
            if not (place := place_of(message.location, self._network)):
                text = msg("No place of the network has the location code {code}.")
                return Taken(warnings=[text.fill(code=message.location.code or "")])
            if not message.seen:
                return Taken(warnings=[msg("Its status says nothing of where the train is.")])
        if not alarms:
            return Taken()
        return await self._write(lambda db: self._notice(db, message, place, sender), SOON)

    async def match(self, ids: Collection[str] | None) -> bool:
        """Gives these alarms, or all, their trains' compositions. True if any had news."""
        behind = await self._database.read(self._lacking, ids)
        for id in behind:
            await self._write(lambda db, id=id: self._match(db, [id], Taken()), LATER)  # type: ignore[misc]
        return bool(behind)

    async def match_new_alarm(self, id: str) -> bool:
        """Its stop is ordered by now, and no fault here may hide that from its sender."""
        try:
            known = await self._database.read_inline(matching.with_a_composition, [id])
            return bool(known) and await self.match(known)
        except Exception:
            log.exception("The composition could not be matched", extra={"case": id})
            return False

    async def keep_matching(self) -> None:
        """An alarm may get its train number or direction long after it opened."""
        seen = -_LONGEST_CATCH_UP
        while True:
            position = await self._database.read_inline(open_cases.last_position)
            if position - seen >= _LONGEST_CATCH_UP:
                await self.match(None)
            elif position != seen:
                await self.match(await self._database.read(open_cases.changed_since, seen))
            seen = position
            await asyncio.sleep(_POLL_SECONDS)

    async def _write(self, change: Callable[[Connection], Taken], priority: int) -> Taken:
        taken = await self._database.write(change, priority)
        self._delivery.send_ahead(taken.orders)
        if taken.alarms:
            self._forwarder.wake()
        return taken

    def _alarms_for(self, db: Connection, message: Message, sender: Actor) -> list[AlarmCase]:
        """Raises a Refusal if an undertaking speaks of another's train."""
        now = clock.now()
        alarms = matching.alarms_of(db, message.train, now)
        if not (own := sender.undertaking):
            return alarms
        parts = message.sections if isinstance(message, Composition) else [message]
        named = [self._company(part.undertaking) for part in parts]
        is_anothers = named and all(name and not same(name, own) for name in named)
        owners = [c.undertaking.name for c in alarms if now - c.passed_at <= self._valid_for]
        if is_anothers or any(owner and not same(owner, own) for owner in owners):
            raise Refusal(403, msg("This is not your train."))
        return [case for case in alarms if same(case.undertaking.name, own)]

    def _company(self, code: str | None) -> str | None:
        return self._companies.get(find(code, self._companies) or "")

    def _composition(self, db: Connection, sent: Composition, sender: Actor) -> Taken:
        sections = [
            section.model_copy(
                update={
                    "undertaking": self._company(section.undertaking)
                    or sender.undertaking
                    or section.undertaking
                }
            )
            for section in sent.sections
        ]
        received = Received(
            composition=sent.model_copy(update={"sections": sections}),
            sender=sender.name,
            sent_by_undertaking=sender.undertaking,
            received_at=clock.now(),
        )
        compositions.keep(db, received)
        taken = Taken()
        if has_wrong_clock(received):
            taken.warnings.append(msg("Its date is far off, so the time of receipt is used."))
        ids = [case.state.id for case in matching.alarms_of(db, sent.train, clock.now())]
        return self._match(db, ids, taken)

    def _lacking(self, db: Connection, ids: Collection[str] | None) -> list[str]:
        alarms = runs.load(db, matching.with_a_composition(db, ids), clock.now())
        return [case.state.id for case in alarms if self._composition_event(db, case)]

    def _match(self, db: Connection, ids: list[str], taken: Taken) -> Taken:
        for case in runs.load(db, ids, clock.now()):
            self._accept(db, case, self._composition_event(db, case), taken)
        return taken

    def _composition_event(self, db: Connection, case: AlarmCase) -> Event | None:
        return matching.composition_event(db, case, self._network, self._valid_for)

    def _notice(
        self,
        db: Connection,
        message: RunningInformation | TrainReady,
        place: str | None,
        sender: Actor,
    ) -> Taken:
        taken, now = Taken(), clock.now()
        alarms = [c for c in self._alarms_for(db, message, sender) if self._is_after(message.at, c)]
        numbers = {case.alarm.train.number or "" for case in alarms}
        if not all(may_be_same_train(one, other) for one in numbers for other in numbers):
            return Taken(warnings=[msg("The train number fits more than one train.")])
        told_runs: set[str] = set()
        for case in alarms:
            if isinstance(message, TrainReady):
                self._accept(db, case, matching.ready_event(case, message, sender.name), taken)
            # A sighting in one alarm counts in all of its run.
            elif place and case.state.run.id not in told_runs:
                event = matching.sighting_event(case, message, place, sender.name, now)
                told_runs |= {case.state.run.id} if event else set()
                self._accept(db, case, event, taken)
        return taken

    def _is_after(self, at: datetime, case: AlarmCase) -> bool:
        """On this journey: tomorrow's train of the same number is another."""
        return timedelta(0) <= at - case.passed_at <= self._valid_for

    def _accept(self, db: Connection, case: AlarmCase, event: Event | None, taken: Taken) -> None:
        if not event or matching.is_repeat(db, id := case.state.id, event):
            return
        accepted = events.accept(db, id, event, self._delivery.route, clock.now())
        taken.alarms.append(id)
        taken.warnings += accepted.verdict.reasons
        taken.orders += accepted.orders
