"""OpenAPI for files, and for bodies that routes read themselves to limit their size."""

from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from states.core.case import AnyCase
from wayside.web.api.problems import Problem

_REFERENCE = "#/components/schemas/{model}"
_shared: list[type[BaseModel]] = [Problem]


def body_in(content: dict[str, Any]) -> dict[str, Any]:
    """For a route's `openapi_extra`. `content` has a schema for each media type."""
    return {"requestBody": {"required": True, "content": content}}


def body_of(model: type[BaseModel]) -> dict[str, Any]:
    """For a route's `openapi_extra`: this model as JSON."""
    _shared.append(model)
    reference = {"$ref": _REFERENCE.format(model=model.__name__)}
    return body_in({"application/json": {"schema": reference}})


def file_answer(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """For the `responses` of a route that gives a file."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys(media_types, binary)}}


def reports_of(kind: type[AnyCase]) -> dict[str, Any]:
    """For a route's `openapi_extra`: any one report of this kind of case."""
    choices = []
    for name, report in kind.reports.items():
        if not report.internal:
            schema = report.model_json_schema(ref_template=_REFERENCE)
            if schema.pop("$defs", None):
                _shared.append(report)
            schema["properties"] = {"type": {"const": name}, **schema["properties"]}
            schema["required"] = ["type", *schema.get("required", [])]
            choices.append(schema | {"description": str(report.label)})
    return body_in({"application/json": {"schema": {"oneOf": choices}}})


def with_shared_schemas(app: FastAPI) -> FastAPI:
    plain = app.openapi

    @cache
    def openapi() -> dict[str, Any]:
        document = plain()
        models = [(model, "validation") for model in dict.fromkeys(_shared)]
        _, shared = models_json_schema(models, ref_template=_REFERENCE)  # type: ignore[arg-type]
        document["components"].setdefault("schemas", {}).update(shared["$defs"])
        return document

    app.openapi = openapi  # type: ignore[method-assign]
    return app
