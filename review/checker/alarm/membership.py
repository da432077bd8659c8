"""Which other alarms were of the same train, and since when.

The server's word is taken when it joins two alarms. That it keeps two apart is checked.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from common.names import find, may_be_same_train
from review.checker.alarm.knowledge import Knowledge
from review.checker.alarm.old_journals import required
from review.checker.alarm.reported import entered_at, passed_at
from review.checker.record import Record

# In seconds, for a journal that does not state the setting.
_SAME_RUN_WITHIN = 7200


@dataclass(frozen=True)
class KnownIdentity:
    """What one alarm said of its train from a certain time."""

    since: datetime
    number: str | None
    direction: str | None
    # A person has said that it is not the train of the alarms that it was joined with.
    parted: bool = False


def looks_the_same(one: Record, other: Record, at: datetime) -> bool:
    """By number, direction, line and the time of the passages, as they were known then."""
    if not required("follow_the_other_alarms", min(one.format_at(at), other.format_at(at))):
        return False
    ours, theirs = _identity(one, at), _identity(other, at)
    if not (ours and theirs and ours.number and theirs.number) or ours.parted or theirs.parted:
        return False
    # An unsettled direction may have been settled by a stop, so the server's word stands.
    same_way = bool(ours.direction) and ours.direction == theirs.direction
    return may_be_same_train(ours.number, theirs.number) and same_way and _near(one, other)


def parted(one: Record, other: Record, at: datetime) -> bool:
    return any(known and known.parted for known in (_identity(one, at), _identity(other, at)))


def _near(one: Record, other: Record) -> bool:
    site, other_site = one.site, other.site
    if site.network and other_site.network:
        on_one_line = site.network.is_ahead(other_site.id, site.id, "even") is not None
    else:
        on_one_line = any(find(name, other_site.stations) for name in site.stations)
    began = one.upgrade or one.entries[0]
    within = timedelta(seconds=began.data.get("same_run_within", _SAME_RUN_WITHIN))
    return on_one_line and abs(passed_at(one) - passed_at(other)) <= within


def _identity(record: Record, at: datetime) -> KnownIdentity | None:
    return next((known for known in reversed(_identities(record)) if known.since <= at), None)


@lru_cache(maxsize=64)
def _identities(record: Record) -> list[KnownIdentity]:
    changes = ("train_identified", "train_renumbered", "alarm_resent", "run_parted", "run_joined")
    reports, withdrawn = [], set()
    found = [_after(record, record.entries[0].at, [])]
    for entry in record.reports("corrected", *changes):
        if entry.data["type"] == "corrected":
            withdrawn.add(entry.data["seq"])
        else:
            reports.append(entry)
        standing = [report.data for report in reports if report.seq not in withdrawn]
        found.append(_after(record, entered_at(entry), standing))
    return found


def _after(record: Record, since: datetime, reports: list[dict[str, Any]]) -> KnownIdentity:
    known, apart = Knowledge(record.site, record.entries[0]), False
    for report in reports:
        if report["type"] == "train_identified":
            known.identify(report, known.train.is_not(report["train"]))
        elif report["type"] == "train_renumbered":
            known.renumber(report["train"])
        elif report["type"] == "alarm_resent":
            known.take_resend(report)
        else:
            apart = report["type"] == "run_parted"
    return KnownIdentity(since, known.train.number, known.plan.direction, apart)
