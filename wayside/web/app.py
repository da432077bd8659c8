"""The web application, with every route that it serves."""

from fastapi import APIRouter, FastAPI, Request, Response

from wayside import __version__
from wayside.services.container import Services
from wayside.web.answers import case_page, trial_page
from wayside.web.api import (
    alarms,
    answers,
    detector_cases,
    detectors,
    events,
    health,
    lines,
    paperwork,
    periods,
    problems,
    refused_messages,
    replies,
    rules,
    signalling,
    territories,
    traffic,
    troubles,
)
from wayside.web.api.schema import with_shared_schemas
from wayside.web.console import routes
from wayside.web.console.frame.routing import no_such_page

# A request is tried against each in turn, so the urgent and the frequent come first.
ROUTERS: list[APIRouter] = [
    alarms.router,
    health.router,
    answers.router,
    replies.router,
    lines.router,
    refused_messages.router,
    signalling.router,
    traffic.router,
    detectors.router,
    *detector_cases.ROUTERS,
    rules.router,
    territories.router,
    paperwork.router,
    periods.router,
    events.router,
    troubles.router,
    case_page.router,
    trial_page.router,
    *routes.ROUTERS,
]


def make_app(services: Services | None, routers: list[APIRouter] | None = None) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(
        title="Wayside",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        # Its traces would hold the addresses of links, which are secret.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.services = services
    problems.install(app)
    app.add_exception_handler(404, _not_found)
    # Not `include_router`, which builds each route a second time and is slower to match.
    app.routes.extend(route for router in routers or ROUTERS for route in router.routes)
    return with_shared_schemas(app)


async def _not_found(request: Request, error: Exception) -> Response:
    wants_page = "text/html" in request.headers.get("accept", "")
    if wants_page and not request.url.path.startswith("/api/"):
        return await no_such_page(request)
    return await problems.answer(request, error)
