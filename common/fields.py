"""Field types shared by alarms, reports and site files, with their limits."""

import re
import unicodedata
from datetime import datetime, timezone
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from common.names import fold
from common.text import LOCAL_ZONE, msg

MAX_AXLES = 1000

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_HUNGARIAN = {"paratlan": "odd", "paros": "even", "bal": "left", "jobb": "right"}


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", str_strip_whitespace=True, allow_inf_nan=False
    )


def printable(text: str) -> str:
    """The text with control characters replaced, fit for any database or terminal."""
    return _UNPRINTABLE.sub("\ufffd", text)


def _refuse_unprintable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError(msg("contains a control character"))
    return text


def _as_text(value: Any) -> Any:
    if isinstance(value, str):
        # A Mac may write ő as two characters.
        return unicodedata.normalize("NFC", value)
    return str(value) if type(value) is int else value


def _one_line(text: str) -> str:
    return " ".join(_refuse_unprintable(text).split())


def _has_letters(text: str) -> str:
    if not fold(text):
        raise ValueError(msg("needs a letter or a digit"))
    return text


def keyword(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return _HUNGARIAN.get(fold(value)) or "_".join(map(fold, value.split("_")))


def _permit_code(value: Any) -> Any:
    code = _as_text(value)
    return code.strip().lower().zfill(2) if isinstance(code, str) and fold(code) else code


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(msg("should be a number"))
    return value


def in_local_zone(at: datetime) -> datetime:
    """Gives a time without an offset the local one, unless a clock change makes that a guess."""
    if not 1900 <= at.year <= 2999:
        raise ValueError(msg("the year must be from 1900 to 2999"))
    if at.tzinfo is not None:
        return at
    first, second = (at.replace(tzinfo=LOCAL_ZONE, fold=side).utcoffset() for side in (0, 1))
    assert first is not None and second is not None
    if first != second:
        trouble = (
            msg("{time} occurs twice in {city} because the clocks change; add {one} or {other}")
            if first > second
            else msg(
                "{time} does not exist in {city} because the clocks change; add {one} or {other}"
            )
        )
        one, other = (
            at.replace(tzinfo=timezone(by)).isoformat()[-6:] for by in sorted((first, second))
        )
        city = LOCAL_ZONE.key.rpartition("/")[2].replace("_", " ")
        raise ValueError(trouble.fill(time=f"{at:%Y-%m-%d %H:%M}", city=city, one=one, other=other))
    return datetime.fromisoformat(at.replace(tzinfo=LOCAL_ZONE).isoformat())


Name = Annotated[
    str,
    Field(min_length=1, max_length=120),
    BeforeValidator(_as_text),
    AfterValidator(_one_line),
    AfterValidator(_has_letters),
]
Prose = Annotated[str, Field(min_length=1, max_length=2000), AfterValidator(_refuse_unprintable)]
Direction = Annotated[Literal["odd", "even"], BeforeValidator(keyword)]
Axle = Annotated[int, Field(ge=1, le=MAX_AXLES), BeforeValidator(_not_boolean)]
Speed = Annotated[int, Field(ge=1, le=200), BeforeValidator(_not_boolean)]
Permit = Annotated[Name, BeforeValidator(_permit_code)]
LocalTime = Annotated[datetime, AfterValidator(in_local_zone)]

DIRECTIONS: tuple[Direction, ...] = ("odd", "even")
