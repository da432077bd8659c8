from importlib.metadata import PackageNotFoundError, version

from fastapi import APIRouter, FastAPI

from wayside.api import problems
from wayside.api.schema import with_shared_schemas
from wayside.features import ROUTERS
from wayside.services import Services


def make_app(services: Services | None, routers: list[APIRouter] | None = None) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(title="Wayside", version=_version(), docs_url=None, redoc_url=None)
    app.state.services = services
    problems.install(app)
    for router in routers or ROUTERS:
        app.include_router(router)
    return with_shared_schemas(app)


def _version() -> str:
    try:
        return version("wayside")
    except PackageNotFoundError:
        return "not installed"
