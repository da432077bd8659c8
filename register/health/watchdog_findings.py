"""Cases that the server itself is failing, as the watchdog found them."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, false, select

from common.text import Text, msg
from register.journals import journal
from register.tables.cases import cases, inbox, leases, outbox
from register.tables.health import troubles
from states.core.records import OUR_RULE, Entry

LEASE = "watchdog"

KINDS: dict[str, Text] = {
    "deadline": msg("A deadline passed, and no reminder or escalation went out. Act by phone."),
    "stuck": msg("The case's workflow is stuck: reminders may not go out. Act by phone."),
    "failed": msg("The case's workflow failed."),
    "terminated": msg("The case's workflow was stopped from outside."),
    "differed": msg("The case's workflow differed from the register, and started again from it."),
    "missing": msg("The workflow engine had no running workflow for the case."),
}

_LASTING = select(troubles.c.case_id, troubles.c.kind).where(troubles.c.ended_at.is_(None))


@dataclass(frozen=True)
class WatchdogFinding:
    case_id: str
    kind: str
    noticed_at: datetime
    ended_at: datetime | None

    @property
    def text(self) -> Text:
        return KINDS[self.kind]


def since(db: Connection, moment: datetime) -> list[WatchdogFinding]:
    """Those that last, and those that ended after the moment. Newest first."""
    wanted = troubles.c.ended_at.is_(None) | (troubles.c.ended_at > moment)
    query = select(troubles).where(wanted).order_by(troubles.c.noticed_at.desc())
    return [WatchdogFinding(*row) for row in db.execute(query)]


def lasting(db: Connection) -> set[tuple[str, str]]:
    return {(id, kind) for id, kind in db.execute(_LASTING)}


def begin(db: Connection, id: str, kind: str, now: datetime) -> None:
    this = (troubles.c.case_id == id) & (troubles.c.kind == kind)
    db.execute(troubles.delete().where(this, troubles.c.ended_at.is_not(None)))
    if not db.execute(select(troubles).where(this)).first():
        db.execute(troubles.insert(), {"case_id": id, "kind": kind, "noticed_at": now})
        note(db, id, KINDS[kind], now, trouble=kind)


def end(db: Connection, id: str, kind: str, now: datetime) -> None:
    this = (troubles.c.case_id == id) & (troubles.c.kind == kind) & troubles.c.ended_at.is_(None)
    if db.execute(troubles.update().where(this), {"ended_at": now}).rowcount:
        note(db, id, msg("The case's workflow is working again."), now, ended=kind)


def note(db: Connection, id: str, text: Text, now: datetime, **data: str) -> None:
    """Like a delivery's entry it has no `seq`: it is about the case, and changes nothing in it."""
    journal.append(db, id, [Entry(at=now, kind="watchdog", text=text, clause=OUR_RULE, data=data)])


def watched(db: Connection, now: datetime) -> bool:
    held = select(leases.c.name).where(leases.c.name == LEASE, leases.c.until > now)
    return db.scalar(held) is not None


def needing_a_workflow(db: Connection) -> set[str]:
    """The open cases, and closed ones with something still to send."""
    unsent = select(outbox.c.case_id).where(outbox.c.status == "pending")
    return {*db.scalars(select(cases.c.id).where(cases.c.closed == false())), *db.scalars(unsent)}


def deadline_before(db: Connection, moment: datetime) -> set[str]:
    query = select(cases.c.id).where(cases.c.closed == false(), cases.c.next_deadline < moment)
    return set(db.scalars(query))


def waiting_since(db: Connection, moment: datetime) -> set[str]:
    return set(db.scalars(select(inbox.c.case_id).where(inbox.c.created_at < moment)))
