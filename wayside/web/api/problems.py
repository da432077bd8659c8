"""Every error as an RFC 9457 problem document that names its cause."""

import logging
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from common.errors import BadInput
from common.fields import printable
from common.parsing.validation_messages import validation_message
from common.text import msg
from register.database import UNREACHABLE
from wayside.refusals import Refusal
from wayside.web.context import Context

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "60"},
    503: {"Retry-After": "2"},
}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    reasons: list[str]


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {s: {"description": HTTPStatus(s).phrase, "content": content} for s in statuses}


def as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, BadInput):
        return Refusal(422, *error.args)
    if isinstance(error, RequestValidationError):
        return Refusal(
            422, *(validation_message(e | {"loc": e["loc"][1:]}) for e in error.errors())
        )
    if isinstance(error, HTTPException):
        return Refusal(error.status_code, str(error.detail))
    if isinstance(error, ClientDisconnect):
        return Refusal(400, "the request was cut off")
    if isinstance(error, UNREACHABLE):
        log.error("The register cannot be reached: %s", error.orig)
        return Refusal(503, msg("The register cannot be reached. Act by phone, and try again."))
    return Refusal(500, msg("A fault in Wayside. It is in the server's log."))


async def answer(request: Request, error: Exception) -> JSONResponse:
    refusal = as_refusal(error)
    render = Context(request).render
    reasons = [printable(render(reason)) for reason in refusal.reasons]
    status = refusal.status
    problem = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=" ".join(reasons), reasons=reasons
    )
    headers = getattr(error, "headers", None) or _HEADERS.get(status)
    return JSONResponse(problem.model_dump() | refusal.members, status, headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    known = (Refusal, BadInput, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*known, *UNREACHABLE, Exception):
        app.add_exception_handler(kind, answer)
