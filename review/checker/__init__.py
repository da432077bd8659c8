"""Judges a case by its journal and its rules snapshot alone.

It is written apart from the machines, and may not import them, so that it can catch their bugs.
A kind of case gets rules by a line in `RULES`. A kind without any still has its deadlines judged.
"""

from collections.abc import Callable, Iterable

from review.checker import alarm, line, outage
from review.checker.corrections import without_withdrawn
from review.checker.deadlines import judge_duties
from review.checker.record import Record
from review.checker.verdicts import Verdict

RULES: dict[str, Callable[[Record], Iterable[Verdict]]] = {
    "alarm": alarm.judge,
    "line": line.judge,
    "outage": outage.judge,
}


def judge(record: Record) -> list[Verdict]:
    """The verdicts on the instruction's rules, then those on our own deadlines."""
    if record.imported:
        return []
    standing, ruled = (record, []) if record.kind == "alarm" else without_withdrawn(record)
    ruled[:0] = RULES[record.kind](standing) if record.kind in RULES else []
    timed = {(verdict.rule, verdict.due_at) for verdict in ruled if verdict.due_at}
    undone = alarm.duties_never_done(ruled) if record.kind == "alarm" else set()
    put_off = alarm.duties_put_off(ruled) if record.kind == "alarm" else set()
    duties = judge_duties(record, undone, put_off)
    return ruled + [v for v in duties if (v.rule, v.due_at) not in timed]
