"""The watchdog's findings."""

from datetime import datetime, timedelta
from typing import get_args

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from register import clock
from register.health import setup_findings, watchdog_findings
from wayside.auth import access
from wayside.web.api.problems import documented
from wayside.web.api.requests import Caller, render_for, services_of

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
async def list_troubles(request: Request, caller: Caller) -> list[TroubleDocument]:
    """Failing workflows and mistakes in the set-up, now or in the last day. Newest first."""
    access.require(caller, *access.READERS, "admin")
    yesterday, render = clock.now() - timedelta(days=1), render_for(request)
    database = services_of(request).database
    of_cases = [(f.case_id, f) for f in await database.read(watchdog_findings.since, yesterday)]
    of_setup = [("", f) for f in await database.read(setup_findings.lasting, yesterday)]
    found: list[tuple[str, watchdog_findings.WatchdogFinding | setup_findings.SetupFinding]]
    found = [*of_cases, *of_setup]
    documents = (
        TroubleDocument(
            case=case,
            trouble=finding.kind,
            text=render(finding.text),
            noticed_at=finding.noticed_at,
            ended_at=finding.ended_at,
        )
        for case, finding in found
    )
    return sorted(documents, key=lambda document: document.noticed_at, reverse=True)
