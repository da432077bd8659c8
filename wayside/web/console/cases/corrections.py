"""Undoing a report. It stays in the journal, and a correction withdraws it."""

from dataclasses import replace
from datetime import datetime, timedelta

from common.language import Render
from common.text import Text, msg
from register import clock
from states.alarm.case import AlarmCase
from states.alarm.reports.common import Acknowledged, Corrected
from states.alarm.state import Fact
from states.core import undo
from states.core.case import AnyCase
from states.core.parties import Actor
from states.core.records import Entry
from wayside.web.console.cases.actions import Action
from wayside.web.console.cases.trains import TrainPanel
from wayside.web.console.frame import words
from wayside.web.console.frame.forms import Field, fields_of

# Equal reports by one account in two alarms of a train, this close together, were one click.
_ONE_CLICK = timedelta(minutes=1)


def last_undo(case: AnyCase, train: TrainPanel | None, actor: Actor, say: Render) -> Action | None:
    """For this account's own latest report on the train, or in a case of another kind."""
    if not train:
        return next(iter(latest_undo(case, actor, say, own=True).values()), None)
    own = [
        (case, fact)
        for case in train.cases
        for fact in case.correctable(actor)
        if fact.actor.name == actor.name and fact.report["type"] != Acknowledged.type
    ]
    last = max(own, key=lambda pair: _entered_at(pair[1]), default=None)
    return _undo(train, *last, say, "last") if last else None


def undo_by_entry(train: TrainPanel, actor: Actor, say: Render) -> dict[int | None, Action]:
    """For the timeline of the train's first alarm."""
    facts = train.lead.correctable(actor)
    return {fact.seq: _undo(train, train.lead, fact, say, "entry") for fact in facts if fact.seq}


def latest_undo(case: AnyCase, actor: Actor, say: Render, own: bool = False) -> dict[int, Action]:
    """For the timeline of a case of another kind, by the entry's number."""
    if not (isinstance(case, undo.UndoableCase) and (step := case.last_step(clock.now()))):
        return {}
    report = case.reports[Corrected.type]
    assert issubclass(report, undo.Corrected)
    if not actor.among(report.reporters(case)) or (own and step.actor.name != actor.name):
        return {}
    needed = [
        replace(f, required=True) for f in fields_of(report) if f.name in report.also_needs(case)
    ]
    id = f"{case.state.id}-undo-{'last' if own else 'entry'}-{step.seq}"
    fields = [*_seq_and_reason(step.seq, say), *needed]
    return {step.seq: Action(id, report.type, _label(step.text), fields, case=case)}


def withdrawn_in(journal: list[Entry]) -> set[int]:
    """For a case of another kind."""
    reports = (entry.data for entry in journal if entry.kind == "report")
    return {data["seq"] for data in reports if data["type"] == Corrected.type}


def withdrawn_entries(case: AlarmCase) -> set[int]:
    gone = {*case.state.withdrawn, *(id for o in case.state.run.alarms for id in o.withdrawn)}
    return {fact.seq for fact in case.state.facts if fact.seq and fact.id in gone}


def twin_of(case: AlarmCase, seq: int, other: AlarmCase, actor: Actor) -> Fact | None:
    """The report that the same click made in another alarm of the train."""
    made = next((fact for fact in case.state.facts if fact.seq == seq), None)
    for fact in other.correctable(actor):
        alike = made and (fact.report, fact.actor) == (made.report, made.actor)
        if made and alike and abs(_entered_at(fact) - _entered_at(made)) <= _ONE_CLICK:
            return fact
    return None


def _entered_at(fact: Fact) -> datetime:
    return fact.received_at or fact.at


def _label(report: Text) -> Text:
    return msg("Undo: {report}", report=report)


def _seq_and_reason(seq: int | None, say: Render) -> list[Field]:
    return [
        Field("seq", msg("Journal entry"), value=str(seq), hidden=True),
        Field("reason", msg("Reason"), "long", True, say(msg("Entered by mistake."))),
    ]


def _undo(train: TrainPanel, case: AlarmCase, fact: Fact, say: Render, where: str) -> Action:
    report = case.reports[fact.report["type"]]
    fields = _seq_and_reason(fact.seq, say)
    label = _label(words.caption(report.type, report.label, train.name))
    id = f"{case.state.id}-undo-{where}-{fact.seq}"
    return Action(id, Corrected.type, label, fields, case=case, also=train.versions_beside(case))
