"""Reads the journal of an earlier release as today's facts, so that one checker judges all.

A report is put into today's words. A duty that came with a later format of the journal is not
required of what was entered under an earlier one.
"""

from typing import Any

from review.checker.entries import AnyEntry
from review.checker.record import Record

# The duties that release 1 lacked, each with the format that first required it.
_REQUIRED_SINCE: dict[str, int] = {
    "follow_the_other_alarms": 2,
    "keep_an_order_with_the_train": 2,
    "tell_crew_of_news_before_release": 2,
    "tell_crew_by_the_directions_station": 2,
    "move_only_into_the_next_station": 2,
    "tell_the_point_and_announce_the_run": 2,
    "announce_a_late_permit": 2,
    "report_only_ones_own_departure": 2,
    "ask_which_signal_halted_the_train": 2,
    # Release 1 had no corrections: a held train stood wherever it was last reported to stand.
    "withdraw_a_wrong_sighting": 2,
}
_WHEREABOUTS = ("train_stopped", "stop_missed", "departed", "left_on_other_release")


def required(duty: str, format: int) -> bool:
    return format >= _REQUIRED_SINCE[duty]


def in_todays_words(record: Record, report: AnyEntry) -> dict[str, Any]:
    """Of a report of format 1."""
    if report.data["type"] == "left_on_other_release":
        return {"type": "departed"}
    if report.data["type"] == "train_stopped":
        before = [e for e in record.reports(*_WHEREABOUTS) if (e.seq or 0) < (report.seq or 0)]
        repeated = before and before[-1].data["type"] == "train_stopped"
        return report.data | {"corrects_place": bool(repeated)}
    return _inspection(record, report) if report.data["type"] == "inspected" else report.data


def _inspection(record: Record, report: AnyEntry) -> dict[str, Any]:
    """Format 1 named only axles, and took any inspection to cover the findings that had none."""
    added = (e for e in record.reports("findings_added") if (e.seq or 0) < (report.seq or 0))
    messages = [record.entries[0].data["alarm"], *(entry.data for entry in added)]
    unplaced = [f for said in messages for f in said.get("findings", ()) if not f.get("axle")]
    outcome = report.data["outcome"]
    return report.data | {
        "vehicles": [finding["vehicle"] for finding in unplaced if finding.get("vehicle")],
        "whole_train": any(not finding.get("vehicle") for finding in unplaced),
        # Detaching a vehicle cleared its axles, but did not take its findings out of the plan.
        "outcome": "fit" if outcome == "vehicle_detached" else outcome,
    }
