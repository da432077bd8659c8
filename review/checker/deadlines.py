"""Every duty in a journal against its deadline. All such deadlines are our own."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from review.checker.entries import AnyEntry, part_of_text
from review.checker.record import Record
from review.checker.verdicts import Verdict, timeliness
from states.core.records import OUR_DEADLINE

_ENDS = ("duty_done", "duty_lapsed", "duty_missed")
_ABOUT_A_DUTY = ("duty", "reminder", "escalation", *_ENDS)


def judge_duties(record: Record) -> Iterator[Verdict]:
    duties: dict[str, list[AnyEntry]] = {}
    for entry in record.entries:
        if entry.kind in _ABOUT_A_DUTY:
            duties.setdefault(entry.data["tag"], []).append(entry)
    return (_judge(entries, record) for entries in duties.values())


def _judge(entries: list[AnyEntry], record: Record) -> Verdict:
    first, last = entries[0], entries[-1]
    # A deadline can move while the duty is open, but one that was missed stays missed.
    owed = (entry for entry in entries if not entry.data.get("provisional"))
    chased = next((entry for entry in owed if entry.kind == "reminder"), None)
    due_at = datetime.fromisoformat((chased or last).data["due_at"])
    # A second ending only takes the first back.
    done_at = next((entry.at for entry in entries if entry.kind in _ENDS), None)
    if first.data["duty"] == "stop_train":
        # Its deadline may follow from an estimate, and that alone must not make a station late.
        fixed = record.rules.get("deadlines", {}).get("stop", 0)
        due_at = max(due_at, first.at + timedelta(seconds=fixed))
    outcome = timeliness(due_at, done_at, record.now)
    if outcome == "late" and last.data.get("provisional"):
        outcome = "met" if done_at else "pending"
    if outcome == "met" and last.kind == "duty_missed":
        outcome = "missed"
    elif outcome == "met" and last.kind == "duty_lapsed":
        outcome = "not_needed"
    return Verdict(
        first.data["duty"],
        outcome,
        OUR_DEADLINE,
        part_of_text(first, "duty") or first.text,
        (first, last) if last is not first else (first,),
        first.at,
        due_at,
        done_at,
    )
