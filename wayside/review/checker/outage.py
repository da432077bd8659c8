"""A detector's removal for a closure. These two take the case's own word for its window."""

from collections.abc import Iterator

from states.records import OUR_RULE
from wayside.review.checker.record import Record
from wayside.review.checker.verdicts import Verdict

_BREACHES = {"early_removal": "removed_in_window", "late_refit": "refitted_in_window"}


def judge(record: Record) -> Iterator[Verdict]:
    for entry in record.entries:
        if rule := _BREACHES.get(entry.kind):
            yield Verdict(rule, "breach", entry.clause or OUR_RULE, entry.text, (entry,))
