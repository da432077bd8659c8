"""Reading a date and time as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta, timezone
from typing import Literal

from common.errors import BadInput, located, quoted
from common.fields import in_local_zone
from common.names import fold
from common.parsing.cells import cell_text
from common.text import Text, msg

# Which comes first in 02/03/2026.
DateOrder = Literal["day", "month"]

_MAX_LENGTH = 80
_MONTH_NAMES = (
    "january januar i",
    "february februar ii",
    "march marcius iii",
    "april aprilis iv",
    "may majus v",
    "june junius vi",
    "july julius vii",
    "august augusztus viii",
    "september szeptember ix",
    "october oktober x",
    "november xi",
    "december xii",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4], name[:5])
    if spelling == name or len(name) > 4
} | {"jun": 6, "jul": 7}
_WEEKDAY = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|hétfő|kedd|szerda|csütörtök|péntek|szombat|vasárnap)\b"
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2}
_MOMENT = re.compile(
    r"(?P<day>.+?)(?:(?<=\d)t|,? (?:at )?)"
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>z|cest|cet|utc|gmt"
    r"|(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_CLOCK = re.compile(
    r"(?P<full>\d\d?:\d\d.{0,30}|\d\d?\.\d\d(\.\d\d)?)"
    r"|(?P<hour>\d\d?) ?(óra|ó|h)\.?( ?(?P<minute>\d\d)( ?(perc|p)\.?)?)?"
)
_YEAR_LAST = re.compile(r"(\d\d?) ?[/-] ?(\d\d?) ?[/-] ?\d{4}")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)?(?!\d)")


class AmbiguousDate(BadInput):
    """Either the day or the month may come first."""


def parse_time(value: object, order: DateOrder | None = None) -> datetime:
    """A moment with its offset. One given without an offset is in the railway's zone."""
    with _naming(value):
        return in_local_zone(value if isinstance(value, datetime) else _spelt(str(value), order))


def in_iso_8601(text: str) -> str:
    """In ISO 8601, with an offset only if it has one: the server reads it in its own zone."""
    with _naming(text):
        return _spelt(text, None).isoformat()


def parse_day(value: object, order: DateOrder | None = None) -> date:
    """The date in a cell, whether or not a time follows it."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    with _naming(value):
        return _day(_day_part(cell_text(value)), order)


def clock_time(value: object) -> str | None:
    """A time of day that stands alone, spelt so that it can follow a date."""
    found = _CLOCK.fullmatch(_tidied(cell_text(value)))
    return found and (found["full"] or f"{found['hour']}:{found['minute'] or '00'}")


def order_shown_by(value: object) -> DateOrder | None:
    """14/03/2026 can only be day first, which settles 02/03/2026 beside it."""
    found = isinstance(value, str) and _YEAR_LAST.fullmatch(_day_part(value).strip(" ,"))
    if not found or (int(found[1]) > 12) == (int(found[2]) > 12):
        return None
    return "day" if int(found[1]) > 12 else "month"


@contextmanager
def _naming(value: object) -> Iterator[None]:
    try:
        yield
    except AmbiguousDate as error:
        raise AmbiguousDate(*located(quoted(value), error).args) from None
    except (ValueError, OverflowError) as error:
        ours = isinstance(error.args[0], Text)
        cause = error if ours else BadInput(msg("no such date: the day or month is out of range"))
        raise located(quoted(value), cause) from None


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[: 10 * _MAX_LENGTH]).lower()
    text = " ".join(_WEEKDAY.sub("", text).replace("()", "").split())
    if compact := _COMPACT.match(text):
        return "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + text[compact.end() :]
    return text


def _day_part(text: str) -> str:
    text = _tidied(text)[:_MAX_LENGTH]
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return "-".join(compact.groups())
    found = _MOMENT.fullmatch(text)
    # In 2026. 03.02 the last two numbers are no time.
    return found["day"] if found and len(re.findall(r"\w+", text)) > 3 else text


def _spelt(text: str, order: DateOrder | None) -> datetime:
    text = _tidied(text)
    found = _MOMENT.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if not found:
        # Midnight would be a guess: an end "on the 5th" may well mean that evening.
        raise BadInput(msg("not a date with a time of day; write it like 2026-03-02 10:15"))
    day = _day(found["day"], order)
    return datetime(day.year, day.month, day.day, tzinfo=_zone(found)) + _time_of_day(found)


def _day(text: str, order: DateOrder | None) -> date:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTHS.get(fold(part)) for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(months) > 1 or None in months:
        raise BadInput(msg("not a date; write it like 2026-03-02 10:15"))
    year_first = len(numbers[0]) == 4
    if not year_first and len(numbers[-1]) != 4:
        raise BadInput(msg("the year needs four digits; write it like 2026-03-02 10:15"))
    year = int(numbers.pop(0 if year_first else -1))
    first, second = [*filter(None, months), *map(int, numbers)]
    if year_first or months:
        return date(year, first, second)
    # Nobody writes the month first with dots; with slashes or dashes both orders are in use.
    if "." in text or first > 12 or first == second or (order == "day" and second <= 12):
        return date(year, second, first)
    if second > 12 or order == "month":
        return date(year, first, second)
    raise AmbiguousDate(
        msg(
            "ambiguous, as either the day or the month may come first; "
            "write it like 2026-03-02 10:15"
        )
    )


def _time_of_day(found: re.Match[str]) -> timedelta:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"]:
        if not 1 <= hour <= 12:
            raise BadInput(msg("with AM or PM the hour must be from 1 to 12"))
        hour = hour % 12 + (12 if found["half"].startswith("p") else 0)
    micro = int((found["fraction"] or "").ljust(6, "0")[:6])
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    if minute > 59 or second > 59 or elapsed > timedelta(hours=24):
        raise BadInput(msg("no such time of day"))
    return elapsed


def _zone(found: re.Match[str]) -> timezone | None:
    if not found["sign"]:
        return timezone(timedelta(hours=_ZONE_HOURS[found["zone"]])) if found["zone"] else None
    hours, minutes = int(found["hours"]), int(found["minutes"] or 0)
    if hours > 14 or minutes > 59:
        raise BadInput(msg("no such offset from UTC"))
    return timezone(timedelta(hours=hours, minutes=minutes) * int(found["sign"] + "1"))
