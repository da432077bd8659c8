"""The branch lines: each has one case, made when the line is first used."""

import secrets
from functools import partial

from sqlalchemy import Connection, bindparam, select

from activities.recorder import Recorder
from common.fields import printable
from common.text import msg
from register import clock
from register.cases import cases
from register.cases.transaction import Transaction
from register.database import Database
from register.tables.cases import cases as case_rows
from states.core.deadlines import Deadlines
from states.core.parties import Actor
from states.core.records import Event
from states.line.case import LineCase
from states.line.reports.rules import RulesChanged
from states.line.state import LineRules
from wayside.auth import access
from wayside.refusals import Refusal, refuse_unless_accepted
from wayside.services.cases.case_service import CaseService, View
from wayside.services.rules.in_force import Following, RulesInForce

_CASE_OF = select(case_rows.c.id).where(
    case_rows.c.subject == bindparam("line"), case_rows.c.kind == LineCase.kind
)


class Lines:
    def __init__(
        self,
        database: Database,
        in_force: RulesInForce,
        deadlines: Deadlines,
        recorder: Recorder,
        case_service: CaseService,
    ) -> None:
        self._database, self._recorder, self._cases = database, recorder, case_service
        self.rules = Following(
            in_force,
            lambda rules: {
                id: LineRules(line=line, deadlines=deadlines, version=rules.version)
                for id, line in rules.lines.items()
            },
        )
        self._announced: object = None

    async def view(self, line: str, actor: Actor, before: int | None = None) -> View:
        """A line that nobody has used is shown free, under an empty id."""
        access.require(actor, *access.READERS, "admin")
        if id := await self._find(line):
            return await self._cases.view(id, actor, LineCase.kind, before)
        return View(self._blank(line), [])

    async def report(self, line: str, actor: Actor, body: object, key: str | None = None) -> None:
        """Raises a Refusal, or returns once the report can be read back."""
        id = await self._find(line)
        if not id:
            access.require(actor, *access.STAFF)
            _, verdict = self._blank(line).judge(body if isinstance(body, dict) else {}, actor)
            # An unauthorised or malformed report must not open a case for an unused line.
            if verdict.outcome != "refused":
                refuse_unless_accepted(verdict)
            id = await self._recorder.commit(lambda tx: self._find_or_open(tx, line))
        await self._cases.report(id, actor, body, key, LineCase.kind)

    async def announce_edits(self) -> None:
        """Does nothing unless the rules have changed since it last ran."""
        if (rules := self.rules.now()) is not self._announced:
            for line in rules:
                if id := await self._find(line):
                    await self._recorder.commit(partial(self._announce, id=id, line=line))
            self._announced = rules

    async def _find(self, line: str) -> str | None:
        if line not in self.rules:
            raise Refusal(404, msg("There is no line {id}.", id=printable(line[:60])))
        return await self._database.read(_case_of, line)

    def _blank(self, line: str) -> LineCase:
        return LineCase.blank("", self.rules[line], clock.now())

    def _find_or_open(self, tx: Transaction, line: str) -> str:
        """Writes are serial across processes, so two first reports cannot open two cases."""
        if id := _case_of(tx.db, line):
            return id
        case = LineCase.open(cases.new_id(tx.db, "L", tx.now), self.rules[line], tx.now)
        tx.add(case, "")
        return case.state.id

    def _announce(self, tx: Transaction, id: str, line: str) -> None:
        tx.upgrade(id)
        case, rules = tx.load(id), self.rules[line]
        assert isinstance(case, LineCase)
        if RulesChanged.is_news(case, rules):
            report = {"type": RulesChanged.type, "rules": rules.model_dump(mode="json")}
            tx.report(id, Event(id=secrets.token_hex(16), report=report))


def _case_of(db: Connection, line: str) -> str | None:
    found: str | None = db.scalar(_CASE_OF, {"line": line})
    return found
