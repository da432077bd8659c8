"""What a supervisor or a monitor asks. A worker's process serves these and nothing else."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from register.database import UNREACHABLE
from wayside.auth import access
from wayside.ops.monitoring import metrics
from wayside.refusals import Refusal
from wayside.temporal import workers
from wayside.web.api.problems import documented
from wayside.web.api.requests import Bearer, authenticated, bears
from wayside.web.context import Context

_NO_WRITES = "The register takes no writes: its database is down, stalled, read-only or full."

router = APIRouter(tags=["health"])


# Many monitors ask with HEAD.
@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def alive() -> dict[str, str]:
    return {"status": "alive"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def ready(request: Request) -> dict[str, str]:
    """200 only when the engine, a worker and the database all work."""
    services = Context(request).services
    try:
        await services.database.prove_write()
    except UNREACHABLE:
        raise Refusal(503, _NO_WRITES) from None
    if request.app.state.has_worker:
        has_worker = services.worker.is_well()
    else:
        has_worker = bool(await services.database.read(workers.alive, services.settings.temporal))
    if not await services.temporal.check():
        raise Refusal(503, "The workflow engine does not answer.")
    if not has_worker:
        raise Refusal(503, "No worker is running.")
    return {"status": "ready"}


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401, 403, 503))
async def show_metrics(request: Request, bearer: Bearer) -> Response:
    """For Prometheus. Takes `metrics.token`, or the token of staff, an auditor or an admin."""
    services = Context(request).services
    if not bears(bearer, services.settings.metrics.token):
        access.require((await authenticated(request, bearer)).actor, *access.READERS, "admin")
    adapters, engine_up = services.delivery_service.adapters, services.temporal.healthy
    text = await metrics.exposition(services.settings, services.database, adapters, engine_up)
    return Response(text, media_type=metrics.MEDIA_TYPE)
