"""Each sentence of a card, a sheet or a journal that says a thing was done has a report behind it.

The reports are taken from what the play typed in, and not from what the case made of them.
"""

import re

import pytest

from common.text import Text
from documents import sheet
from states.alarm import endings, replay
from states.core.records import Entry
from tests.support.random_reports import Play, random_play
from tests.support.story import sites
from wayside.web.console.cases.alarm_panel import AlarmPanel

PLAYS = 4

STOPPED = {"train_stopped": {}}
LET_GO = {"released": {}, "departed": {}}
# A departure that nobody reported shows when the train turns up further on.
LEFT = {**LET_GO, "train_stopped": {}, "stop_missed": {}}
# For each template, the reports of which one must stand, with the values that it must have.
CLAIMS = {
    "The crew reports that the train must not move.": {
        "crew_inspected": {"outcome": "must_not_move"}
    },
    "Detached from the train: {vehicle}.": {"inspected": {"outcome": "vehicle_detached"}},
    "vehicle detached": {"inspected": {"outcome": "vehicle_detached"}},
    "fit to run": {"inspected": {"outcome": "fit"}},
    "inconclusive": {"inspected": {"outcome": "inconclusive"}},
    "The train was stopped at {place}.": STOPPED,
    "the train stands here": STOPPED,
    "the train was stopped here": STOPPED,
    "The train was stopped by the block signals of {place}, perhaps on the open line.": STOPPED,
    "Standing": STOPPED,
    "told": {"crew_notified": {}},
    "told, but there is news": {"crew_notified": {}},
    "informed": {"informed": {}, "acknowledged": {}},
    **{said: {"inspected": {}} for said in ("inspected", "Inspected", "partly inspected")},
    **{said: {"ready": {}} for said in ("reported ready", "Reported ready")},
    **dict.fromkeys(("released", "Released", "The train is released. {limits}"), LEFT),
    "On a permitted move": {"move_authorised": {}, "run_authorised": {}},
    "False or test alarm": {"dismissal_confirmed": {}},
    "False or test alarm: {reason}": {"dismissal_confirmed": {}},
}
# A sentence with one of these words must be in `CLAIMS`, unless it denies or asks.
SAYS_IT_HAPPENED = re.compile(r"\b(was|were|reports|told|informed|inspected|released)\b", re.I)
DENIES_OR_ASKS = re.compile(r"\b(not|no|to be|have|must|once|only after)\b", re.I)


def templates(value):
    """Of all the texts in it. A journal entry on the sheet is judged with the journal."""
    if isinstance(value, Text):
        yield value.en
        yield from templates(list(value.args.values()))
    elif not isinstance(value, str | Entry) and hasattr(value, "__iter__"):
        for item in value:
            yield from templates(item)


def card_of(case):
    panel = AlarmPanel(case)
    remarks = [mark.remark for diagram in panel.diagrams for mark in diagram.marks]
    return [
        case.stages[case.stage()],
        panel.outcome,
        panel.cautions,
        remarks,
        replay.measures(case),
    ]


class Paper:
    """Stands in for the PDF, and keeps what the sheet itself states."""

    def __init__(self, *arguments, **options):
        self.stated = []

    def notice(self, text, **options):
        self.stated += [] if self.stated else [text]

    def fields(self, fields, *options):
        self.stated += [value for _, value in fields]

    def table(self, columns, rows, *options):
        self.stated += rows if str(columns[0][0]) == "Level" else []

    def finish(self):
        return self.stated

    def __getattr__(self, name):
        return lambda *arguments, **options: None


def sheet_of(story, monkeypatch):
    monkeypatch.setattr(sheet, "Document", Paper)
    monkeypatch.setattr(sheet, "entry_table", lambda *arguments: None)
    return sheet.data_sheet(story.case, story.journal, "en")


def standing_reports(steps):
    withdrawn = {fields["step"] for *_, type, fields in steps if type == "corrected"}
    return [(type, fields) for key, _, who, type, fields in steps if who and key not in withdrawn]


def is_backed(wanted, reports):
    return any(
        type in wanted and wanted[type].items() <= fields.items() for type, fields in reports
    )


def reports_that_do(duty):
    """Written out again here, so that a slip in the core's own table shows."""
    others = {
        "informed": ["acknowledged"],
        "released": ["departed"],
        "dismissal_confirmed": ["dismissal_rejected"],
    }
    place = {"place": duty.values["place"]} if duty.name == "stop_train" else {}
    return {duty.report: place} | {type: {} for type in others.get(duty.report, ())}


def check(detector, seed, monkeypatch):
    """Returns the claims that it met."""
    play, met, judged = Play(), set(), set()
    for step in random_play(detector, seed).steps:
        play.do(*step)
        reports = standing_reports(play.steps)
        for story in play.stories:
            for said in set(templates([card_of(story.case), sheet_of(story, monkeypatch)])):
                if said in CLAIMS:
                    assert is_backed(CLAIMS[said], reports), (seed, said)
                    met.add(said)
                elif SAYS_IT_HAPPENED.search(said):
                    assert DENIES_OR_ASKS.search(said), f"Add this to CLAIMS: {said}"
            for duty in story.case.state.duties.values():
                key = story.case.state.id, duty.tag
                if duty.status == "done" and duty.name != "acknowledge" and key not in judged:
                    assert is_backed(reports_that_do(duty), reports), (seed, str(duty.text))
                    judged.add(key)
    for story in play.stories:
        done = [e for e in story.entries("duty_done") if e.data["duty"] != "acknowledge"]
        assert {(story.case.state.id, entry.data["tag"]) for entry in done} <= judged
    by_people = [e for s in play.stories for e in s.entries("report") if e.actor.role != "system"]
    assert sorted(e.data["type"] for e in by_people) == sorted(s[3] for s in play.steps if s[2])
    return met


@pytest.mark.parametrize("detector", sites())
def test_what_is_said_to_have_happened_was_reported(detector, monkeypatch):
    met = set().union(*(check(detector, seed, monkeypatch) for seed in range(PLAYS)))
    assert {"told", "informed", "Standing"} <= met


@pytest.mark.long
@pytest.mark.parametrize("detector", sites())
def test_the_same_in_many_more_plays(detector, monkeypatch):
    for seed in range(PLAYS, 200):
        check(detector, seed, monkeypatch)


def test_it_notices_a_missed_stop_that_is_called_done(monkeypatch):
    monkeypatch.setattr(endings, "_ran_past", lambda case, place: False)
    monkeypatch.setattr(endings, "_ALSO_DONE_BY", {"train_stopped": ("stop_missed",)})
    with pytest.raises(AssertionError, match="Stop the train"):
        for seed in range(2, 40):
            check("fuzesabony-hotbox", seed, monkeypatch)
