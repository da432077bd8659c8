"""Corrections in any case but an alarm. A report that was rightly withdrawn is not judged."""

from dataclasses import replace
from itertools import dropwhile, takewhile

from common.text import Text, msg
from review.checker.entries import AnyEntry
from review.checker.record import Record
from review.checker.verdicts import Verdict, breach_text
from states.core.records import OUR_RULE

_TITLE = msg("A mistaken report was properly withdrawn")
# They change no fact, so a correction reaches past them.
_ASIDES = ("acknowledged", "note", "phoned", "delivery_failed", "delivery_ended")
_FLAGS = ("violation", "early_removal", "late_refit")
# On a line, to take back one of these lets a train or work go where it could not.
_WITNESSED = (
    *("authorised", "departed", "authority_withdrawn", "train_failed", "crew_absent"),
    *("shunting_permitted", "maintenance_permitted", "work_permitted", "closure_permitted"),
    *("line_obstructed", "vehicle_detached", "fault_reported", "order_written", "order_dictated"),
)


def without_withdrawn(record: Record) -> tuple[Record, list[Verdict]]:
    """The record as if those reports had never been made, and a verdict on each correction."""
    standing = [*record.entries[:1]] if record.kind == "fault" else []
    gone: set[int | None] = set()
    verdicts = []
    for entry in record.reports():
        if entry.data["type"] != "corrected":
            standing += [entry] * (entry.data["type"] not in _ASIDES)
        elif why := _fault(record, entry, standing[-1] if standing else None):
            text = breach_text(_TITLE, why)
            verdicts.append(Verdict("correction", "breach", OUR_RULE, text, (entry,)))
        else:
            gone.add((mistake := standing.pop()).seq)
            evidence = (mistake, *_breaches_of(record, mistake), entry)
            verdicts.append(Verdict("correction", "met", OUR_RULE, _TITLE, evidence))
    if not gone:
        return record, verdicts
    return replace(record, entries=[e for e in record.entries if e.seq not in gone]), verdicts


def _breaches_of(record: Record, report: AnyEntry) -> list[AnyEntry]:
    """What the case flagged when it took the report. A reviewer must still see that."""
    later = dropwhile(lambda entry: (entry.seq or 0) <= (report.seq or 0), record.entries)
    return list(takewhile(lambda entry: entry.kind in _FLAGS, (e for e in later if e.seq)))


def _fault(record: Record, correction: AnyEntry, latest: AnyEntry | None) -> Text | None:
    if not latest or latest.seq != correction.data["seq"]:
        return msg("it was not the latest report.")
    if record.kind != "line":
        return None
    witnessed = latest.data["type"] in _WITNESSED or _breaches_of(record, latest)
    return msg("it had no witness.") if witnessed and not correction.data.get("witness") else None
