"""The kinds of case, by the name they are stored under."""

from typing import Any

from states.alarm.case import AlarmCase
from states.case import AnyCase
from states.detector.advisory import AdvisoryCase
from states.detector.fault import FaultCase
from states.detector.outage import OutageCase
from states.line.case import LineCase

KINDS: dict[str, type[AnyCase]] = {
    AlarmCase.kind: AlarmCase,
    OutageCase.kind: OutageCase,
    FaultCase.kind: FaultCase,
    AdvisoryCase.kind: AdvisoryCase,
    LineCase.kind: LineCase,
}


def restore(kind: str, state: dict[str, Any], rules: Any) -> AnyCase:
    return KINDS[kind].restore(state, rules)
