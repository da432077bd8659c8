"""The watchdog's findings, and mistakes in the set-up."""

from datetime import datetime, timedelta
from typing import get_args

from fastapi import APIRouter
from pydantic import BaseModel, Field

from register import clock
from register.health import setup_findings, watchdog_findings
from register.health.setup_findings import SetupFinding
from register.health.watchdog_findings import WatchdogFinding
from wayside.auth.access import READERS
from wayside.web.api.problems import documented
from wayside.web.api.requests import Presumed
from wayside.web.context import Context

router = APIRouter(prefix="/api/v1/troubles", tags=["health"], responses=documented(401, 403, 503))


class TroubleDocument(BaseModel):
    case: str = Field(description="Empty for a mistake in the set-up")
    trouble: str = Field(
        description=", ".join([*watchdog_findings.KINDS, *get_args(setup_findings.Kind)])
    )
    text: str
    noticed_at: datetime
    ended_at: datetime | None


@router.get("")
async def list_troubles(ctx: Presumed) -> list[TroubleDocument]:
    """Failing workflows and mistakes in the set-up, now or in the last day. Newest first."""
    since = clock.now() - timedelta(days=1)
    of_cases, of_setup = await ctx.read_as(
        lambda db, _: (
            watchdog_findings.since(db, since),
            setup_findings.lasting(db, since),
        ),
        *READERS,
        "admin",
    )
    documents = [_document(ctx, finding.case_id, finding) for finding in of_cases]
    documents += [_document(ctx, "", finding) for finding in of_setup]
    return sorted(documents, key=lambda document: document.noticed_at, reverse=True)


def _document(ctx: Context, case: str, found: WatchdogFinding | SetupFinding) -> TroubleDocument:
    times = {"noticed_at": found.noticed_at, "ended_at": found.ended_at}
    return TroubleDocument(case=case, trouble=found.kind, text=ctx.render(found.text), **times)
