"""The kinds of case, by the name they are stored under."""

from typing import Any

from states.alarm.case import AlarmCase
from states.case import AnyCase

KINDS: dict[str, type[AnyCase]] = {
    AlarmCase.kind: AlarmCase,
}


def restore(kind: str, state: dict[str, Any], rules: Any) -> AnyCase:
    return KINDS[kind].restore(state, rules)
