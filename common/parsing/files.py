"""Reading TOML files and checking them against a model, with errors that name the field."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from common.errors import BadInput
from common.parsing.encodings import decode

MAX_TOML_BYTES = 1_000_000
MAX_TOML_DEPTH = 32

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^"\\]|"(?!""))*+"{0,5}|"(?:\\.|[^"\\\n])*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_TOML_DEPTH}}}")

M = TypeVar("M", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_TOML_BYTES:
            raise BadInput(f"larger than {MAX_TOML_BYTES} bytes")
        return decode(path.read_bytes())
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from error


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        _refuse_depth(text)
        return tomllib.loads(text)
    except ValueError as error:
        raise BadInput(f"{source}: {error}") from error


def _refuse_depth(toml: str) -> None:
    """tomllib recurses into brackets, and takes quadratic time and memory over a dotted key."""
    bare = _STRING_OR_COMMENT.sub("s", toml)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    if _DEEP_KEY.search(bare) or any(depth > MAX_TOML_DEPTH for depth in depths):
        raise BadInput(f"nested deeper than {MAX_TOML_DEPTH} levels")


def field_path(location: tuple[int | str, ...]) -> str:
    """A field's place as a person counts: findings[1].axle is in the first finding."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")


def _field_faults(error: ValidationError) -> list[str]:
    plain = {"missing": "is missing", "extra_forbidden": "is not a known field"}
    return [
        f"{field_path(fault['loc'])}: ".removeprefix(": ")
        + plain.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        for fault in error.errors()
    ]


def refuse_faults(source: object, faults: list[str]) -> None:
    if faults:
        raise BadInput("\n".join(f"{source}: {fault}" for fault in faults))


def validated(model: type[M], content: object, source: object) -> M:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise BadInput("\n".join(f"{source}: {fault}" for fault in _field_faults(error))) from error
