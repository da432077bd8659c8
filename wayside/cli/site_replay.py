"""Compares the rules in use with a changed site file, on the passages in the register."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from common.text import local_time
from register.cases.second_alarms import earlier_alarms
from register.intake.readings import Reading, all_of_detector
from rulebook.findings.alarm import Alarm, Passage
from rulebook.findings.second_alarms import SAME_WAGON_WITHIN, Earlier, may_rise, risen
from rulebook.intake.regrading import Verdict, as_sent, regraded, verdict
from rulebook.rules.site import Site

_HEADINGS = {
    "newly_stopped": "Would be stopped",
    "no_longer_stopped": "Would no longer be stopped",
    "otherwise_changed": "Otherwise changed",
}


class _Rules:
    """One set of rules, with the alarms that it would have raised so far."""

    def __init__(self, db: Connection, site: Site) -> None:
        self._db, self._site = db, site
        self._raised: list[tuple[datetime, Alarm]] = []
        # The cases of the passages replayed. Only these rules say whether those were alarms.
        self._replayed: set[str | None] = set()

    def judge(self, reading: Reading, sent: Alarm) -> Verdict:
        passage, site = regraded(sent, self._site), self._site
        at = sent.detected_at if reading.imported else reading.received_at
        self._replayed.add(reading.case_id)
        if passage and may_rise(passage.alarm, site):
            passage = risen(passage, site, self._earlier(passage, at))
        if passage and passage.alarm.findings:
            self._raised.append((at, passage.alarm.model_copy(update={"measurements": []})))
        return verdict(passage, site)

    def _earlier(self, passage: Passage, at: datetime) -> list[Earlier]:
        stored = earlier_alarms(self._db, passage, self._site, at)
        return [other for other in stored if other.id not in self._replayed] + [
            Earlier(alarm.passage, alarm, at - then)
            for then, alarm in self._raised
            if at - SAME_WAGON_WITHIN <= then <= at
        ]


def compare(db: Connection, in_use: Site, changed: Site, since: datetime | None) -> dict[str, Any]:
    found: dict[str, Any] = {"detector": changed.id, "passages": 0, "measured": 0}
    found |= {name: [] for name in _HEADINGS}
    old, new = _Rules(db, in_use), _Rules(db, changed)
    for reading in all_of_detector(db, changed.id, since):
        sent = as_sent(reading.alarm, reading.own_levels, reading.imported, in_use)
        before, after = old.judge(reading, sent), new.judge(reading, sent)
        found["passages"] += 1
        found["measured"] += bool(sent.measurements)
        if before != after:
            found[_change(before, after)].append(
                {
                    "passage": sent.passage,
                    "detected_at": sent.detected_at,
                    "train": sent.train.number,
                    "alarm": reading.case_id,
                    "before": before._asdict(),
                    "after": after._asdict(),
                }
            )
    return found


def _change(before: Verdict, after: Verdict) -> str:
    if (before.outcome == "stop") == (after.outcome == "stop"):
        return "otherwise_changed"
    return "newly_stopped" if after.outcome == "stop" else "no_longer_stopped"


def in_words(found: dict[str, Any]) -> Iterator[str]:
    yield "{detector}: {passages} passages, {measured} with measurements".format(**found)
    for name, heading in _HEADINGS.items():
        yield f"{heading}: {len(found[name])}"
        for row in found[name]:
            train = f"train {row['train']}" if row["train"] else "train not identified"
            yield (
                f"  {local_time(row['detected_at'])}  {train}, passage {row['passage']}: "
                f"{_verdict(row['before'])} -> {_verdict(row['after'])}"
            )


def _verdict(said: dict[str, Any]) -> str:
    levels = f" ({', '.join(said['levels'])})" if said["levels"] else ""
    return str(said["outcome"]).replace("_", " ") + levels
