from fastapi import APIRouter, Request
from sqlalchemy import select

from activities.register.tables.cases import leases
from wayside.api.problems import documented
from wayside.api.requests import services_of
from wayside.refusals import Refusal

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> dict[str, str]:
    return {"status": "alive"}


@router.get("/readyz", responses=documented(503))
async def ready(request: Request) -> dict[str, str]:
    """200 only when the engine, a worker and the database all work."""
    services = services_of(request)
    await services.database.read(lambda db: db.execute(select(leases).limit(1)).all())
    if not await services.engine.check():
        raise Refusal(503, "The workflow engine does not answer.")
    if not services.working:
        raise Refusal(503, "No worker is running.")
    return {"status": "ready"}
