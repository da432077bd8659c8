"""Compares the rules in use with a changed site file, on the passages in the register."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from common.text import Text, joined, listed, moment, msg, verbatim
from register.cases.second_alarms import earlier_alarms
from register.intake.readings import Reading, all_of_detector, sample_of_detector
from rulebook.authoring.differences import TRAINS
from rulebook.authoring.field_words import WORDS, in_plain_words
from rulebook.findings.alarm import Alarm, Passage
from rulebook.findings.second_alarms import SAME_WAGON_WITHIN, Earlier, may_rise, risen
from rulebook.intake.regrading import Handling, as_sent, handling_of, regraded
from rulebook.rules.site import Site

_HEADINGS = {
    "newly_stopped": msg("Would be stopped: {count}"),
    "no_longer_stopped": msg("Would no longer be stopped: {count}"),
    "otherwise_changed": msg("Otherwise changed: {count}"),
}
_OUTCOMES = {
    "stop": msg("stop"),
    "no_stop": msg("no stop"),
    "not_graded": msg("not graded"),
    "refused": msg("refused"),
}
# The parts of a plan that are not named as the site file's key is.
_KEYS = {
    "detach_levels": "must_detach",
    "neighbour_levels": "inspect_neighbours",
    "crew_told_by": "told_by",
    "hold_line_permission": "line_permission_hold",
    "technological_point": "technological_points",
}
_NO_NUMBER = msg("train not identified")


class _Rules:
    """One set of rules, with the alarms that it would have raised so far."""

    def __init__(self, db: Connection, site: Site) -> None:
        self._db, self._site = db, site
        self._raised: list[tuple[datetime, Alarm]] = []
        # The cases of the passages replayed. Only these rules say whether those were alarms.
        self._replayed: set[str | None] = set()

    def judge(self, reading: Reading, sent: Alarm) -> Handling:
        passage, site = regraded(sent, self._site), self._site
        at = sent.detected_at if reading.imported else reading.received_at
        self._replayed.add(reading.case_id)
        if passage and may_rise(passage.alarm, site):
            passage = risen(passage, site, self._earlier(passage, at))
        if passage and passage.alarm.findings:
            self._raised.append((at, passage.alarm.model_copy(update={"measurements": []})))
        return handling_of(passage, site)

    def _earlier(self, passage: Passage, at: datetime) -> list[Earlier]:
        stored = earlier_alarms(self._db, passage, self._site, at)
        return [other for other in stored if other.id not in self._replayed] + [
            Earlier(alarm.passage, alarm, at - then)
            for then, alarm in self._raised
            if at - SAME_WAGON_WITHIN <= then <= at
        ]


def compare(
    db: Connection, in_use: Site, changed: Site, since: datetime | None, most: int | None = None
) -> dict[str, Any]:
    found: dict[str, Any] = {"detector": changed.id, "passages": 0, "measured": 0}
    found |= {name: [] for name in _HEADINGS}
    old, new = _Rules(db, in_use), _Rules(db, changed)
    for reading in (
        sample_of_detector(db, changed.id, most) if most else all_of_detector(db, changed.id, since)
    ):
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


def _change(before: Handling, after: Handling) -> str:
    if (before.outcome == "stop") == (after.outcome == "stop"):
        return "otherwise_changed"
    return "newly_stopped" if after.outcome == "stop" else "no_longer_stopped"


def in_words(found: dict[str, Any], most: int | None = None) -> Iterator[Text]:
    """With at most so many trains under each heading."""
    counts = {name: found[name] for name in ("detector", "passages", "measured")}
    yield msg("{detector}: {passages} passages, {measured} with measurements").fill(**counts)
    for name, heading in _HEADINGS.items():
        yield heading.fill(count=len(found[name]))
        for row in found[name][::-1][:most][::-1]:
            before, after = row["before"], row["after"]
            train = msg("train {number}", number=row["train"]) if row["train"] else _NO_NUMBER
            yield msg(
                "  {time}  {train}, passage {passage}: {before} -> {after}",
                time=moment(row["detected_at"]),
                train=train,
                passage=row["passage"],
                before=_verdict(before, after),
                after=_verdict(after, before),
            )


def _verdict(said: dict[str, Any], other: dict[str, Any]) -> Text:
    """Where both stop the train, it also says what else differs."""
    parts = [_OUTCOMES[said["outcome"]]]
    parts += [verbatim(f"({', '.join(said['levels'])})")] if said["levels"] else []
    if said["outcome"] == other["outcome"]:
        for way, places in said["ladders"].items():
            if places != other["ladders"].get(way):
                parts.append(msg("{trains} at {places}", trains=TRAINS[way], places=listed(places)))
        for name, value in said["procedure"].items():
            if value != other["procedure"].get(name) and said["levels"] == other["levels"]:
                key = _KEYS.get(name, name)
                values = listed(in_plain_words(key, leaf) for leaf in _leaves(value))
                parts.append(Text(en="[{a}: {b}]").fill(a=WORDS[key], b=values or "–"))
    return joined(parts, " ")


def _leaves(value: object) -> list[object]:
    if isinstance(value, list):
        return [leaf for each in value for leaf in _leaves(each)]
    return [] if value is None else [value]
