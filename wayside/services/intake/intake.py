"""Takes alarms in. One commit, then the stop order, and only then the workflow."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from hashlib import sha256
from typing import Literal

from sqlalchemy import Connection

from activities.recorder import Recorder
from common.errors import BadInput, reasons
from common.names import find
from common.parsing.json_input import parse_json_with_conflicts
from common.text import Text, joined, msg
from register import clock
from register.cases import archived, cases
from register.cases.second_alarms import with_second_alarms
from register.cases.transaction import Transaction
from register.database import FIRST, LATER, SOON, Database
from register.intake import analysis, refused_messages, stored_passages
from register.journals import journal
from rulebook.findings.alarm import Passage
from rulebook.intake.lenient_parsing import parse_leniently
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.rule_set import RuleSet
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.reports.resending import news_in
from states.alarm.state import AlarmRules
from states.core.parties import Actor
from states.core.records import Entry, Event
from wayside.auth import access
from wayside.auth.presumed_account import Confirm, already_confirmed
from wayside.refusals import Refusal
from wayside.services.cases.archived_cases import has_new_finding
from wayside.services.cases.priority_gate import PriorityGate
from wayside.services.intake import clean_passages
from wayside.services.rules.in_force import Following, RulesInForce
from wayside.settings import Settings

# Room for an attached picture or waveform. What is graded has a limit of its own.
MAX_ALARM_BYTES = 10_000_000
# A longer message is read in a thread, so that it holds up no other.
_READ_IN_PLACE_BYTES = 30_000


@dataclass
class Taken:
    outcome: Literal["opened", "repeat", "worse", "reading"]
    passage: Passage
    case: AlarmCase | None = None
    journal: list[Entry] = field(default_factory=list)


@dataclass
class Filing:
    """What the spool asks of a message that it has acted on, or may have to."""

    # For the case, if the message opens one.
    case_id: str | None = None
    # Ends the keys of what it orders, so that the spool and the register use the same ones.
    nonce: str | None = None
    # Those under which the spool acted on it, and None for a message that arrives now.
    rules: AlarmRules | None = None
    received_at: datetime | None = None
    # Runs in the transaction that stores the message.
    then: Callable[[Transaction, Taken], None] | None = None
    # No case has this id, unless this very message has opened it.
    own_id: str | None = None
    # For an alarm that is raised by hand: the report that its train stands already.
    stop: Event | None = None
    confirm: Confirm = already_confirmed


class Intake:
    def __init__(
        self,
        database: Database,
        in_force: RulesInForce,
        settings: Settings,
        recorder: Recorder,
        priority_gate: PriorityGate,
        add_composition: Callable[[str], Awaitable[bool]] | None = None,
    ) -> None:
        self._add_composition, self._clock_rule = add_composition, settings.advisories.clock
        self._database, self._sites = database, Following(in_force, lambda rules: rules.sites)
        self._recorder, self._priority_gate = recorder, priority_gate
        self._reading_a_passage = asyncio.Lock()
        self.rules = Following(in_force, partial(_alarm_rules, settings))

    async def take(self, body: bytes, sender: Actor, filing: Filing | None = None) -> Taken:
        """Returns once the message is on disk, even if only as a refused one."""
        access.require(sender, "detector", "system", *access.STAFF)
        filing = filing or Filing()
        # A change may take effect while the message waits. It keeps the rules that graded it.
        rules = self.rules.now()
        keep_refused = partial(self._keep_refused, body, sender, filing.confirm)
        try:
            passage, site = await self._understand(body, filing, rules)
        except BadInput as error:
            await keep_refused(joined(reasons(error)))
            raise Refusal(413 if len(body) > MAX_ALARM_BYTES else 422, *error.args) from error
        try:
            _require_part_in(site, sender)
        except Refusal as refusal:
            await keep_refused(refusal.reasons[0])
            raise
        filing = replace(filing, rules=filing.rules or rules.get(site.id))
        if passage.unjudged:
            reason = joined(passage.unjudged, " ")
            # A dead sensor spoils every passage, so staff are told once until they have looked.
            kind = None if passage.ungraded else f"{site.id} {[t.en for t in passage.unjudged]}"
            await keep_refused(reason, kind)
        levels = [site.levels[finding.level] for finding in passage.alarm.findings]
        priority = FIRST if any(level.urgent for level in levels) else SOON if levels else LATER
        with self._priority_gate.waiting() if levels else nullcontext():
            taken = await self._recorder.commit(
                lambda tx: self._file(tx, body, passage, sender, filing), priority, filing.nonce
            )
        if taken.outcome in ("opened", "worse"):
            await self._priority_gate.give_way()
        # After the stop order, and before the first messages, which must name dangerous goods.
        opened = taken.case if taken.outcome == "opened" else None
        composed = opened and self._add_composition and await self._add_composition(opened.state.id)
        if (composed or not opened) and taken.case:
            # Not in the commit: every other alarm would wait while a long journal is read.
            taken.case, taken.journal = await self._database.read(_shown, taken.case.state.id)
        return taken

    async def read(
        self, body: bytes, now: datetime, sites: Mapping[str, Site] | None = None
    ) -> Passage:
        """Needs no register. Raises BadInput."""
        sites = sites or self._sites.now()
        if len(body) > MAX_ALARM_BYTES:
            raise BadInput(msg("an alarm may have at most {most} bytes", most=MAX_ALARM_BYTES))
        if len(body) >= _READ_IN_PLACE_BYTES:
            return await asyncio.to_thread(_read, body, sites, now)
        if not clean_passages.is_likely(body):
            return _read(body, sites, now)
        # One at a time, with a pause after each, so that an alarm can pass a backlog of them.
        async with self._reading_a_passage:
            passage = _read(body, sites, now)
            await asyncio.sleep(0)
        return passage

    def require_part_in(self, passage: Passage, sender: Actor) -> None:
        _require_part_in(self._sites[passage.alarm.detector], sender)

    async def _understand(
        self, body: bytes, filing: Filing, rules: Mapping[str, AlarmRules]
    ) -> tuple[Passage, Site]:
        now = filing.received_at or clock.now()
        if filing.rules:
            site = filing.rules.site
            return await asyncio.to_thread(_read, body, {site.id: site}, now), site
        try:
            passage = await self.read(body, now, {id: each.site for id, each in rules.items()})
            return passage, rules[passage.alarm.detector].site
        except BadInput:
            if len(body) > MAX_ALARM_BYTES:
                raise
            # The site may have been renamed or lost a level since this passage's case was opened.
            if not (former := await self._database.read(self._site_of_repeated_case, body)):
                raise
        return await asyncio.to_thread(_read_as_repeat, body, former), former

    def _site_of_repeated_case(self, db: Connection, body: bytes) -> Site | None:
        if not isinstance(message := parse_json_with_conflicts(body), dict):
            return None
        alarm, _ = parse_leniently(message, now := clock.now())
        detector = find(alarm.detector, self._sites) or alarm.detector.lower()
        known = stored_passages.find_passage(
            db, alarm.model_copy(update={"detector": detector}), now
        )
        return _alarm(db, known.case_id).site if known and known.case_id else None

    async def _keep_refused(
        self, body: bytes, sender: Actor, confirm: Confirm, reason: Text, kind: str | None = None
    ) -> None:
        def keep(db: Connection) -> None:
            confirm(db)
            # A person sees the refusal on their screen; a detector's would be seen by nobody.
            if sender.role not in access.STAFF:
                refused_messages.keep(db, body, reason, sender.name, clock.now(), kind)

        await self._database.write(keep)

    def _file(
        self, tx: Transaction, body: bytes, passage: Passage, sender: Actor, filing: Filing
    ) -> Taken:
        filing.confirm(tx.db)
        taken = self._store(tx, body, passage, sender, filing)
        if filing.then:
            filing.then(tx, taken)
        return taken

    def _store(
        self, tx: Transaction, body: bytes, passage: Passage, sender: Actor, filing: Filing
    ) -> Taken:
        db, alarm, now = tx.db, passage.alarm, filing.received_at or tx.now
        known = stored_passages.find_passage(db, alarm, now)
        if known and known.case_id and known.case_id == filing.own_id:
            # Its first try was committed after all. As a resend it could undo a later one.
            return Taken("repeat", passage, _alarm(db, known.case_id))
        if known and known.case_id and archived.file_of(db, known.case_id):
            old = _alarm(db, known.case_id)
            if not has_new_finding(old, alarm):
                return Taken("repeat", passage, old)
            # An archived case cannot be reopened, and the train must still be stopped.
            known = None
        if known:
            stored_passages.keep_resend(db, known.number, passage, sender.name, now)
        if known and known.case_id:
            with tx.dated(now):
                return self._repeat(tx, known.case_id, body, passage, sender)
        passage = self._with_clock_judged(db, passage, now)
        if not alarm.findings:
            if not known:
                stored_passages.keep_passage(db, alarm, None, sender.name, now, passage.own_levels)
            for id, event in clean_passages.sightings(db, passage, now):
                tx.report_once(id, event)
            return Taken("reading", passage)
        rules = filing.rules or self.rules[alarm.detector]
        id = cases.new_id(db, "A", now, filing.case_id)
        graded = with_second_alarms(db, passage, rules.site, now)
        if filing.stop:
            preview = AlarmCase.open(id, graded, rules, sender, now)
            accepted = not preview.judge(filing.stop.report, sender)[1].reasons
            graded = graded.model_copy(update={"stop_follows": accepted})
        case = tx.open_alarm(id, graded, rules, sender, now)
        if filing.stop:
            # If it is refused, the journal says why and the train is stopped like any other.
            with tx.dated(now):
                tx.report(id, filing.stop)
        if known:
            stored_passages.link_passage(db, known.number, id)
        else:
            stored_passages.keep_passage(db, alarm, id, sender.name, now, passage.own_levels)
        return Taken("opened", passage, case, case.entries)

    def _with_clock_judged(self, db: Connection, passage: Passage, now: datetime) -> Passage:
        """An old time counts as a delayed message, unless the detector's last ones were as old."""
        delay, rule = now - passage.alarm.detected_at, self._clock_rule
        if delay <= timedelta(minutes=rule.off_minutes):
            return passage
        wrong = analysis.activity(db, passage.alarm.detector).clock_is_off(delay, rule)
        return passage.model_copy(update={"clock_is_wrong": wrong})

    def _repeat(
        self, tx: Transaction, id: str, body: bytes, passage: Passage, sender: Actor
    ) -> Taken:
        tx.upgrade(id)
        case = _alarm(tx.db, id)
        passage = self.as_repeat(case, body, passage)
        graded = with_second_alarms(tx.db, passage, case.site, case.state.opened_at)
        # A finding that a full case had no room for looks new each time, and is applied once.
        applied = [tx.report_once(id, event) for event in repeat_events(case, graded, sender)]
        return Taken("worse" if any(applied) else "repeat", passage, case)

    def as_repeat(self, case: AlarmCase, body: bytes, passage: Passage) -> Passage:
        """A case keeps its rules, so they grade its repeats."""
        unchanged = case.site == self._sites.get(case.site.id)
        return passage if unchanged else _read_as_repeat(body, case.site, passage)


def _alarm_rules(settings: Settings, rules: RuleSet) -> dict[str, AlarmRules]:
    return {
        id: AlarmRules(
            site=site,
            version=rules.version,
            deadlines=settings.deadlines,
            gateway=bool(settings.signalling.url) and not settings.training,
            same_run_within=settings.same_run_within,
            running=settings.running,
        )
        for id, site in rules.sites.items()
    }


def repeat_events(case: AlarmCase, passage: Passage, sender: Actor) -> Iterator[Event]:
    """Nothing if the repeat says nothing new."""
    for news in news_in(case, passage, sender.name):
        report = {"type": news.type, **news.model_dump(mode="json", exclude_defaults=True)}
        id = sha256(repr((case.state.id, report)).encode()).hexdigest()[:32]
        yield Event(id=id, report=report)


def _require_part_in(site: Site, sender: Actor) -> None:
    if not sender.speaks_for(site.id):
        raise Refusal(403, msg("This token is not for the detector {id}.", id=site.id))
    if not access.may_raise(sender, site):
        raise Refusal(403, msg("Your post has no part in the alarms of {site}.", site=site.name))


def _read_as_repeat(body: bytes, site: Site, today: Passage | None = None) -> Passage:
    """`today` is what today's rules gave."""
    try:
        return parse_alarm(
            parse_json_with_conflicts(body), {site.id: site}, clock.now(), has_case=True
        )
    except BadInput:
        if not today:
            raise
        known = [finding for finding in today.alarm.findings if finding.level in site.levels]
        return today.model_copy(
            update={"alarm": today.alarm.model_copy(update={"findings": known})}
        )


def _read(body: bytes, sites: Mapping[str, Site], now: datetime) -> Passage:
    return parse_alarm(parse_json_with_conflicts(body), sites, now)


def _alarm(db: Connection, id: str) -> AlarmCase:
    stored = cases.load(db, id)
    assert stored and isinstance(stored.case, AlarmCase)
    return stored.case


def _shown(db: Connection, id: str) -> tuple[AlarmCase, list[Entry]]:
    return _alarm(db, id), journal.entries_of(db, id)
