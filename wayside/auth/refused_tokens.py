"""Tells the staff when a machine calls with a token that does not work: its alarms are lost."""

import logging
from datetime import datetime, timedelta

from sqlalchemy import Connection

from common.fields import printable
from common.text import moment, msg
from register import clock
from register.access import accounts
from register.database import LATER, Database
from register.health import setup_findings
from register.health.setup_findings import SetupFinding
from wayside.auth.access import MACHINES
from wayside.auth.rate_limit import RateLimit

log = logging.getLogger(__name__)

# Our defaults. A detector may call only a few times a day; an unknown token may be a stranger's.
KNOWN_SHOWN_FOR, UNKNOWN_SHOWN_FOR = timedelta(hours=24), timedelta(hours=1)

_UNKNOWN = ""


class RefusedTokens:
    """Nothing that the caller sent is kept, and a flood costs one write a minute."""

    def __init__(self, database: Database) -> None:
        self._database, self._limit = database, RateLimit(1, 60)

    async def note(self, token: str, address: str, to_machine_route: bool) -> None:
        owner = await self._database.read(accounts.former_owner, token)
        if not (owner.role in MACHINES if owner else to_machine_route):
            return
        subject, now = owner.name if owner else _UNKNOWN, clock.now()
        if not self._limit.allows(subject):
            return
        text = (
            msg(
                "The account {account} called with a revoked or disabled token, last at {time} "
                "from {address}. Its messages are NOT taken. Watch the detector's own display, "
                "and tell the administrator.",
                account=owner.name,
            )
            if owner
            else msg(
                "A sender called with a wrong or missing token, last at {time} from {address}. "
                "If it is a detector, its alarms are NOT taken. Tell the administrator."
            )
        ).fill(time=moment(now), address=printable(address[:60]))
        log.error("%s", text)
        await self._database.write(
            lambda db: setup_findings.record(db, "refused_token", subject, text, now), LATER
        )


def is_over(db: Connection, finding: SetupFinding, now: datetime) -> bool:
    """True once the refused calls have long stopped, or the account has got a new token."""
    if finding.subject == _UNKNOWN:
        return now - finding.renewed_at > UNKNOWN_SHOWN_FOR
    renewed = accounts.has_token_since(db, finding.subject, finding.renewed_at)
    return renewed or now - finding.renewed_at > KNOWN_SHOWN_FOR
