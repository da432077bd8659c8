"""Judges a case by its journal and its rules snapshot alone.

It is written apart from the machines, and may not import them, so that it can catch their bugs.
A kind of case gets rules by a line in `RULES`. A kind without any still has its deadlines judged.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

from review.checker import alarm, line, outage
from review.checker.alarm.facts import Facts
from review.checker.alarm.timeline import Timeline, TimelineItem, may_have_amendments, timeline
from review.checker.corrections import without_withdrawn
from review.checker.deadlines import judge_duties
from review.checker.record import Record
from review.checker.verdicts import Verdict

RULES: dict[str, Callable[[Record], Iterable[Verdict]]] = {
    "line": line.judge,
    "outage": outage.judge,
}


class Judgement:
    """All that the checker says of one record. The journal is played once for all of it."""

    def __init__(self, record: Record) -> None:
        self.record = record
        # Only an alarm has them.
        self.facts: Facts | None = None
        # Each duty against its deadline, whatever the rules say.
        self.duties = duties = [] if record.imported else list(judge_duties(record))
        if record.imported:
            ruled = []
        elif record.kind == "alarm":
            self.facts = Facts(record)
            ruled = alarm.judge(self.facts)
            duties = alarm.with_lapsed_duties_owed(duties, ruled)
        else:
            standing, ruled = without_withdrawn(record)
            ruled[:0] = RULES[record.kind](standing) if record.kind in RULES else []
        timed = {(verdict.rule, verdict.due_at) for verdict in ruled if verdict.due_at}
        # On the instruction's rules, and then on our own deadlines.
        self.verdicts = ruled + [v for v in duties if (v.rule, v.due_at) not in timed]

    @cached_property
    def timeline(self) -> Timeline:
        assert self.facts, "only an alarm has a timeline"
        return timeline(self.facts)

    @property
    def amendments(self) -> list[TimelineItem]:
        """The late entries and the corrections in the train's alarms."""
        return self.timeline.amendments() if self.facts and may_have_amendments(self.record) else []


def judge(record: Record) -> list[Verdict]:
    return Judgement(record).verdicts
