"""A case's course: its steps and duties with their times. It names posts, and never a person.

It is derived from the journal and kept in the case's row of `reviews`, so that a month's figures
and the event log need not read any journal.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from common.text import Text
from review.checker import Judgement
from review.checker.alarm.reported import OF_THE_TRAIN
from review.checker.entries import AnyEntry, part_of_text
from review.checker.record import Record
from states.core.journal_reading import party_named
from states.core.parties import Party, desk, station

# They say nothing about how far the procedure has got.
_NO_STEPS = ("note", "case_linked", "traffic_notice", "composition_matched", "corrected")
_NAMED_ROLES = ("station", "undertaking")
_MILLISECOND = timedelta(milliseconds=1)
_SYSTEM = Party(role="system")


class Step(NamedTuple):
    name: str
    # Milliseconds from the case's opening to when it happened.
    at: int
    post: str
    # For a report on a train with several alarms: the same in each that has this step.
    ref: str | None
    place: str | None = None
    # Milliseconds by which its entry came later.
    entered_after: int = 0


class Timing(NamedTuple):
    duty: str
    post: str
    territory: str | None
    # Milliseconds from the case's opening to the duty's.
    opened: int
    # Milliseconds from then until it was done. None if it was not.
    took: int | None
    late: bool


class Course(NamedTuple):
    format: Literal[1]
    # The detector's name and the level's, as the case's rules have them.
    detector: Text
    level: Text | None
    duties: list[Timing]
    # The rest is for alarms only.
    run: str
    wagons: list[str]
    steps: list[Step]


_COURSE = TypeAdapter(Course)


def parse(stored: str) -> Course:
    return _COURSE.validate_json(stored)


def course_of(judged: Judgement, level: str | None, wagons: list[str]) -> str | None:
    """As it is stored. None for a branch line, whose one case never ends."""
    if "site" not in judged.record.rules:
        return None
    site = judged.record.site
    run, steps = _run_and_steps(judged) if judged.facts else ("", [])
    level_name = site.levels[level].name if level in site.levels else None
    course = Course(1, site.name, level_name, list(_timings(judged)), run, wagons, steps)
    return _COURSE.dump_json(course).decode()


def post_of(party: Party) -> str:
    """A station's or an undertaking's name; or else a role, with its territory if it has one."""
    if party.role in _NAMED_ROLES and party.name:
        return party.name
    return f"{party.role}:{party.name}" if party.name else party.role


def post_owing(opening: AnyEntry) -> Party:
    """Of the duty that this entry opens. A dispatcher's post is the desk of a territory."""
    owner = party_named(opening.data["owner"], part_of_text(opening, "owner"))
    return desk(owner, opening.data.get("territory"))


def posts_by_seq(entries: Sequence[AnyEntry]) -> dict[int | None, Party]:
    """In which post each report was made: that whose duty it ended, where it ended one."""
    owners: dict[str, Party] = {}
    reports: list[tuple[AnyEntry, list[Party], list[Party]]] = []
    for entry in entries:
        if entry.kind == "duty":
            owners[entry.data["tag"]] = post_owing(entry)
        elif entry.kind in ("opened", "report", "refused"):
            reports.append((entry, [], list(owners.values())[::-1]))
        elif entry.kind == "duty_done" and reports and entry.data["tag"] in owners:
            reports[-1][1].append(owners[entry.data["tag"]])
    posts = {}
    for entry, met, earlier in reports:
        actor, place = entry.actor, entry.data.get("place")
        there = [station(place)] if isinstance(place, str) else []
        # Any dispatcher may report on any train, but does it from their own desk.
        own = next(filter(actor.works, (*met, *there, *earlier)), None)
        posts[entry.seq] = own or next(iter(actor.parties), None) or Party(role=actor.role)
    return posts


def _timings(judged: Judgement) -> Iterator[Timing]:
    """A duty counts once it is done or overdue, or has ended because the train did not stop."""
    network = judged.record.site.network

    def territory_of(place: str | None) -> str | None:
        return network.place(place).territory if network and place else None

    start = judged.record.entries[0].at
    for verdict in judged.duties:
        first, last, late = verdict.evidence[0], verdict.evidence[-1], verdict.outcome == "late"
        if not (late or last.kind in ("duty_done", "duty_missed")):
            continue
        owner = post_owing(first)
        own = owner.name if owner.role not in _NAMED_ROLES else None
        worked = territory_of(owner.name) if owner.role == "station" else None
        territory = (
            own or worked or first.data.get("territory") or territory_of(judged.record.site.id)
        )
        took = _milliseconds(first.at, last.at) if last.kind == "duty_done" else None
        opened = _milliseconds(start, first.at)
        yield Timing(verdict.rule, post_of(owner), territory, opened, took, late)


def _run_and_steps(judged: Judgement) -> tuple[str, list[Step]]:
    """Without what was withdrawn, and with what the train's other alarms were told of the train."""
    record, train = judged.record, judged.timeline
    start = record.entries[0].at
    posts = {alarm.id: posts_by_seq(alarm.entries) for alarm in train.alarms}
    # By their time and their row in the journal.
    found: dict[str, tuple[datetime, int, Step]] = {}

    def add(name: str, alarm: Record, entry: AnyEntry, at: datetime, entered: datetime) -> None:
        post = posts[alarm.id].get(entry.seq, _SYSTEM)
        # One click for a whole train sends the same event to each of its alarms.
        event = entry.event_id if entry.kind == "report" else None
        shared = event and len(train.alarms) > 1
        ref = sha256(f"{name}/{event}".encode()).hexdigest()[:12] if shared else None
        place = entry.data.get("place") or ", ".join(entry.data.get("places", ())) or None
        times = max(_milliseconds(start, at), 0), _milliseconds(at, entered)
        step = Step(name, times[0], post_of(post), ref, place, times[1])
        row = alarm.rows.get(entry.seq, 0)
        found.setdefault(ref or f"{alarm.id}/{entry.seq}", (max(at, start), row, step))

    for entry in record.entries:
        if name := _system_step(entry):
            add(name, record, entry, entry.at, entry.at)
    alarms = {alarm.id: alarm for alarm in train.alarms}
    for step in train.steps:
        kind = step.entry.data.get("type") if step.entry.kind == "report" else None
        shared = kind in OF_THE_TRAIN and step.happened >= start
        counts = not step.withdrawn and (step.alarm == record.id or shared)
        if kind and kind not in _NO_STEPS and counts:
            name = f"informed_{step.entry.data['party']}" if kind == "informed" else kind
            add(name, alarms[step.alarm], step.entry, step.happened, step.entered)
    steps = [step for _, _, step in sorted(found.values(), key=lambda each: each[:2])]
    # Release 1 had no runs.
    runs = [run for entry in record.entries if isinstance(run := entry.data.get("run"), str)]
    return runs[-1] if runs else f"run-{min(alarms)}", steps


def _system_step(entry: AnyEntry) -> str | None:
    if entry.kind == "order" and entry.data.get("action") == "stop":
        return "precaution_ordered" if entry.data.get("precaution") else "stop_ordered"
    return entry.kind if entry.kind in ("opened", "closed", "reopened") else None


def _milliseconds(start: datetime, end: datetime) -> int:
    return (end - start) // _MILLISECOND
