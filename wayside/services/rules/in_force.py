"""The rules that this process runs. It follows the register, so that all processes agree."""

import asyncio
import logging
from collections.abc import Callable, ItemsView, Iterator, Mapping, ValuesView
from contextlib import suppress
from datetime import datetime
from typing import TypeVar

from sqlalchemy import Connection

from common.text import Text, msg
from register import clock, rule_changes
from register.database import UNREACHABLE, Database
from register.journals import setup_log
from register.rule_changes import ChangeRecord
from rulebook.authoring.differences import differences
from rulebook.rules.history import Change, History
from rulebook.rules.rule_set import RuleSet, digest
from states.core.parties import SYSTEM, Actor
from wayside.services.rules.files import UNRECORDED, RuleFolders

log = logging.getLogger(__name__)

T = TypeVar("T")


class RulesInForce:
    def __init__(self, folders: RuleFolders, database: Database) -> None:
        self.folders, self._database = folders, database
        self._files, self.faulty = folders.read(forgiving=True, keep=True)
        # None until the files are recorded in the register.
        self._mark: object = None
        self._turn = asyncio.Lock()
        with suppress(*UNREACHABLE):
            with database.reading() as db:
                edited = self._edits(rule_changes.history(db))
            if edited:
                with database.writing() as db:
                    self._record_files(db)
            with database.reading() as db:
                self._follow(db)
            return
        history = (folders.copy() or History()).after([], clock.now())
        self._plan(history.after(filter(None, [self._edits(history)]), clock.now()))

    @property
    def current(self) -> RuleSet:
        """Take it once for one piece of work: the next call may give another."""
        now = clock.now()
        return next(rules for start, rules in self._versions if not start or start <= now)

    async def refresh(self) -> None:
        async with self._turn:
            if self._mark is None:
                await self._database.write(self._record_files)
            if await self._database.read(rule_changes.mark) != self._mark:
                await self._database.read(self._follow)

    def _follow(self, db: Connection) -> None:
        history = rule_changes.history(db)
        self._plan(history)
        self.folders.keep_copy(history)
        self._mark = rule_changes.mark(db)

    def _plan(self, history: History) -> None:
        """Later versions are built now, so that each applies on the second, even in an outage."""
        versions: list[tuple[datetime | None, RuleSet]] = []
        for start in (None, *(change.scheduled_for for change in history.waiting)):
            then = history.after([], start) if start else history
            versions.insert(0, (start, then.rules(self.folders.with_packaged)))
        self._versions = versions
        for warning in self.current.network_warnings():
            log.warning("%s", warning)

    def _edits(self, history: History, id: str = UNRECORDED) -> Change | None:
        removable = self.folders.removable(self._files, history)
        return history.change_by(id, self._files, removable, self.folders.with_packaged)

    def _record_files(self, db: Connection) -> None:
        history = rule_changes.history(db)
        if not (change := self._edits(history, rule_changes.next_id(db))):
            return
        now = rule_changes.now_or_later(db)
        before, after = (
            each.rules(self.folders.with_packaged)
            for each in (history, history.after([change], now))
        )
        said = list(differences(before, after))
        if history.packaged not in (None, change.packaged):
            said.append(msg("The packaged rules have changed, by an upgrade or a setting."))
        record = ChangeRecord(
            **dict(change),
            before={item: before.texts.get(item) for item in change.texts},
            differences=said,
            warnings=after.network_warnings(),
            proposed_by=SYSTEM.name,
            proposed_at=clock.now(),
            effective_at=now,
        )
        rule_changes.store(db, record)
        text = msg(
            "Rule change {id} was found in the files at the start. It is UNAPPROVED. "
            "Version {version} is in force.",
            id=record.id,
            version=after.version,
        )
        log.warning("%s", text)
        journal(db, SYSTEM, record, "unapproved", text)


def journal(db: Connection, by: Actor, record: ChangeRecord, what: str, text: Text) -> None:
    about = {"items": list(record.texts), "digest": digest(record.texts)}
    setup_log.add(db, by, text, change=what, rule_change=record.id, **about)


class Following(Mapping[str, T]):
    """A mapping that is made anew from each version of the rules."""

    def __init__(self, rules: RulesInForce, make: Callable[[RuleSet], dict[str, T]]) -> None:
        self._rules, self._make = rules, make
        self._made: tuple[RuleSet | None, dict[str, T]] = None, {}

    def now(self) -> dict[str, T]:
        """The mapping for the rules in force. A later change of the rules does not alter it."""
        made, current = self._made, self._rules.current
        if made[0] is not current:
            made = self._made = current, self._make(current)
        return made[1]

    def __getitem__(self, id: str) -> T:
        return self.now()[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self.now())

    def __len__(self) -> int:
        return len(self.now())

    def values(self) -> ValuesView[T]:
        return self.now().values()

    def items(self) -> ItemsView[str, T]:
        return self.now().items()
