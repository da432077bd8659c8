"""A time typed as hours and minutes, given the date that makes sense."""

import re
from datetime import datetime, timedelta

from pydantic import BaseModel

from common.text import LOCAL_ZONE, msg
from states.line.reports.base import CLOCK_SLACK
from wayside.refusals import Refusal
from wayside.web.console.frame.forms import Form, fields_of

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]|24(?=.?00))[:.]?([0-5][0-9])")
_SHORTEST_WITH_DATE = len("26.3.2 1:00")
_AHEAD = ("starts_at", "ends_at", "until")


def with_whole_times(model: type[BaseModel], form: Form, now: datetime) -> Form:
    """The form with a date added to each time of day. On the phone nobody says the date."""
    typed = dict(form)
    for field in fields_of(model):
        words = typed.get(field.name, "").strip() if field.kind == "time" else ""
        if clock := _TIME_OF_DAY.fullmatch(words):
            tonight = clock[1] == "24" and field.name in _AHEAD
            earliest = now if tonight else _earliest(field.name, now)
            at = _next_after(earliest, int(clock[1]) % 24, int(clock[2]))
            typed[field.name] = f"{at:%Y-%m-%d %H:%M}"
        elif 0 < len(words) < _SHORTEST_WITH_DATE:
            text = msg("{field}: write it like 14:05, or 2026-03-02 14:05.", field=field.title)
            raise Refusal(422, text)
    return Form(typed)


def _earliest(name: str, now: datetime) -> datetime:
    """With slack, so that a slip of a few minutes is refused, not moved by a day."""
    return now - (timedelta(hours=1) + CLOCK_SLACK if name in _AHEAD else timedelta(hours=12))


def _next_after(earliest: datetime, hour: int, minute: int) -> datetime:
    start = earliest.astimezone(LOCAL_ZONE)
    at = start.replace(hour=hour, minute=minute)
    return at if at >= start else at + timedelta(days=1)
