"""Takes traffic messages in, and keeps each open alarm up to date with its train's composition."""

import logging
from collections.abc import AsyncGenerator, Collection
from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Connection

from activities.recorder import Recorder
from common.names import find, may_be_same_train, same, train_stem
from common.text import Text, msg
from register import clock
from register.cases import open_cases, runs
from register.cases.transaction import Transaction
from register.database import LATER, SOON, Database
from register.intake import compositions
from rulebook.composition.journey import has_wrong_clock, is_abroad
from rulebook.composition.model import Composition, Received, Section
from rulebook.composition.taf import TafMessage, TrainReady
from states.alarm.case import AlarmCase
from states.alarm.reports.stop import TrainPassed
from states.core.parties import Actor
from states.core.records import Event
from wayside.auth import access
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal
from wayside.services.rules.in_force import RulesInForce
from wayside.services.traffic import matching
from wayside.services.traffic.running import RunningReport
from wayside.settings import Settings

log = logging.getLogger(__name__)

SENDERS = ("traffic_system", "undertaking")
_POLL_SECONDS = 1
_LONGEST_CATCH_UP = 2000
_SEVERAL_TRAINS = msg("The train number fits more than one train.")


@dataclass
class Receipt:
    # The alarms that the message had news for.
    alarms: list[str] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)


class Traffic:
    def __init__(
        self, settings: Settings, database: Database, rules: RulesInForce, recorder: Recorder
    ) -> None:
        self._database, self._rules, self._recorder = database, rules, recorder
        self._companies, self._country = settings.traffic.companies, settings.traffic.country
        self._valid_for = timedelta(seconds=settings.traffic.valid_for)
        self._rate = RateLimit(settings.reports_per_minute, 60)

    def admit(self, sender: Actor) -> None:
        """Before the message is read."""
        access.require(sender, *SENDERS)

    async def take(self, message: TafMessage, sender: Actor) -> Receipt:
        """Returns once it is on disk. Most running information is of no alarm, and is not kept."""
        within_rate = self._rate.allows(sender.name)
        alarms = await self._database.read(self._alarms_for, message, sender)
        # A busy feed must not keep out the news that a held train has moved.
        if not (within_rate or any(case.held for case in alarms)):
            raise Refusal(429, msg("Too many reports from this account. Wait a minute."))
        if isinstance(message, Composition):
            return await self._recorder.commit(
                lambda tx: self._composition(tx, message, sender), LATER
            )
        if isinstance(message, TrainReady):
            if not alarms:
                return Receipt()
            return await self._recorder.commit(lambda tx: self._ready(tx, message, sender), SOON)
        report = RunningReport(
            message, sender.name, self._rules.current.network, self._country, self._valid_for
        )
        if not alarms:
            return Receipt(warnings=report.warnings)
        return await self._recorder.commit(lambda tx: self._running(tx, report, sender), SOON)

    async def match(self, ids: Collection[str] | None) -> bool:
        """Gives these alarms, or all, their trains' compositions. True if any had news."""
        behind = await self._database.read(self._lacking, ids)
        for id in behind:
            await self._recorder.commit(lambda tx, id=id: self._match(tx, [id], Receipt()), LATER)  # type: ignore[misc]
        return bool(behind)

    async def match_new_alarm(self, id: str) -> bool:
        """Never raises: the stop is already ordered, and the detector must get its answer."""
        try:
            known = await self._database.read(matching.with_a_composition, [id])
            return bool(known) and await self.match(known)
        except Exception:
            log.exception("The composition could not be matched", extra={"case": id})
            return False

    async def keep_matching(self) -> AsyncGenerator[float, None]:
        """An alarm may get its train number or direction long after it opened."""
        seen = -_LONGEST_CATCH_UP
        while True:
            position = await self._database.read(open_cases.last_position)
            if position - seen >= _LONGEST_CATCH_UP:
                await self.match(None)
            elif position != seen:
                await self.match(await self._database.read(open_cases.changed_since, seen))
            seen = position
            yield _POLL_SECONDS

    def _alarms_for(self, db: Connection, message: TafMessage, sender: Actor) -> list[AlarmCase]:
        """Raises a Refusal if an undertaking speaks of another's train."""
        now = clock.now()
        alarms = matching.alarms_of(db, message.numbers, now)
        if not (own := sender.undertaking):
            return alarms
        if isinstance(message, Composition):
            named = [self._company(s.company or s.undertaking) for s in message.sections]
        else:
            named = [self._company(message.company)]
        recent = (case for case in alarms if now - case.passed_at <= self._valid_for)
        owners = [case.undertaking.name for case in recent if case.undertaking.name]
        for names in (named, owners):
            if names and all(name and not same(name, own) for name in names):
                raise Refusal(403, msg("This is not your train."))
        return [case for case in alarms if same(case.undertaking.name, own)]

    def _company(self, code: str | None) -> str | None:
        return self._companies.get(find(code, self._companies) or "")

    def _composition(self, tx: Transaction, sent: Composition, sender: Actor) -> Receipt:
        def named(section: Section) -> Section:
            listed = self._company(section.company or section.undertaking)
            name = listed or sender.undertaking or section.undertaking
            return section.model_copy(update={"undertaking": name})

        sections = [named(section) for section in sent.sections]
        received = Received(
            composition=sent.model_copy(update={"sections": sections}),
            sender=sender.name,
            sent_by_undertaking=sender.undertaking,
            received_at=clock.now(),
        )
        if sections and all(is_abroad(section, self._country) for section in sections):
            text = msg("It is of a train that runs outside {country}, and is not used.")
            return Receipt(warnings=[text.fill(country=self._country)])
        compositions.keep(tx.db, received)
        receipt = Receipt()
        if has_wrong_clock(received):
            receipt.warnings.append(msg("Its date is far off, so the time of receipt is used."))
        for code in sorted({s.company for s in sections if s.company and not s.undertaking}):
            text = msg("Company code {code} is not listed, so it names no undertaking.")
            receipt.warnings.append(text.fill(code=code))
        alarms = matching.alarms_of(tx.db, sent.numbers, clock.now())
        self._match(tx, [case.state.id for case in alarms], receipt)
        if sender.undertaking:
            own = {case.state.id for case in self._alarms_for(tx.db, sent, sender)}
            receipt.alarms = [id for id in receipt.alarms if id in own]
        return receipt

    def _lacking(self, db: Connection, ids: Collection[str] | None) -> list[str]:
        alarms = runs.load(db, matching.with_a_composition(db, ids))
        return [case.state.id for case in alarms if self._composition_event(db, case)]

    def _match(self, tx: Transaction, ids: list[str], receipt: Receipt) -> Receipt:
        for case in runs.load(tx.db, ids):
            self._accept(tx, case, self._composition_event(tx.db, case), receipt)
        return receipt

    def _composition_event(self, db: Connection, case: AlarmCase) -> Event | None:
        return matching.composition_event(
            db, case, self._rules.current.network, self._valid_for, self._country
        )

    def _ready(self, tx: Transaction, message: TrainReady, sender: Actor) -> Receipt:
        receipt, now = Receipt(), clock.now()
        alarms = [
            case
            for case in self._alarms_for(tx.db, message, sender)
            # Tomorrow's train of the same number is another.
            if timedelta(0) <= (message.at or now) - case.passed_at <= self._valid_for
        ]
        if _of_several_trains(alarms):
            return Receipt(warnings=[_SEVERAL_TRAINS])
        for case in alarms:
            self._accept(tx, case, matching.ready_event(case, message, sender.name, now), receipt)
        return receipt

    def _running(self, tx: Transaction, report: RunningReport, sender: Actor) -> Receipt:
        receipt, now = Receipt(warnings=report.warnings), clock.now()
        alarms = [case for case in self._alarms_for(tx.db, report.message, sender) if case.held]
        today = [case for case in alarms if now - case.passed_at <= self._valid_for] or alarms
        if several := _of_several_trains(today):
            receipt.warnings.append(_SEVERAL_TRAINS)
        sighted_runs: set[str] = set()
        for case in alarms:
            for event in report.events_for(case, now, certain=not several):
                # A sighting in one alarm counts in all of its run.
                if event.report["type"] == TrainPassed.type:
                    if case.state.run.id in sighted_runs:
                        continue
                    sighted_runs.add(case.state.run.id)
                self._accept(tx, case, event, receipt)
        return receipt

    def _accept(
        self, tx: Transaction, case: AlarmCase, event: Event | None, receipt: Receipt
    ) -> None:
        if event and (decision := tx.report_once(case.state.id, event)):
            receipt.alarms = list(dict.fromkeys([*receipt.alarms, case.state.id]))
            receipt.warnings += decision.reasons


def _of_several_trains(alarms: list[AlarmCase]) -> bool:
    """47370 fits both 47370-1 and 47370-2."""
    numbers = {case.alarm.train.number or "" for case in alarms}
    stems = ((a, b) for a in numbers for b in numbers if train_stem(a) == train_stem(b))
    return not all(may_be_same_train(one, other) for one, other in stems)
