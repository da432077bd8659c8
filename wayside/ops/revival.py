"""Restarting workflows by hand: for one that is stuck, or after only one side was restored."""

from functools import partial

from sqlalchemy import Connection

from common.errors import BadInput
from common.text import msg
from register import clock
from register.cases.transaction import Transaction
from register.health import watchdog_findings
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.temporal import workflow_runs
from wayside.temporal.connection import connect_command


async def revive(settings: Settings, ids: list[str] | None) -> int:
    """Without ids, all. A running server starts each again from the inbox."""
    with open_register(settings, create=False) as database:
        live = await database.read(watchdog_findings.needing_a_workflow)
        wanted = {id.strip().upper() for id in ids} if ids else live
        by_capitals = {id.upper(): id for id in live}
        if unknown := sorted(id for id in wanted if id.upper() not in by_capitals):
            raise BadInput(f"not an open case: {', '.join(unknown)}")
        async with connect_command(settings) as client:
            for id in sorted(by_capitals[id.upper()] for id in wanted):
                await workflow_runs.end(client, id, "wayside revive")
                await database.write(partial(_start_again, id=id))
    return len(wanted)


def _start_again(db: Connection, id: str) -> None:
    text = msg("An administrator restarted the case's workflow from the register.")
    watchdog_findings.note(db, id, text, clock.now(), revived="by hand")
    Transaction(db).ask_for_a_run(id)
