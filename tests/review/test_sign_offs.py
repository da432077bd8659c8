"""What voids a sign-off, and how the audit shows verdicts that are not the ones signed."""

from dataclasses import replace

import pytest

from common.text import msg
from review import checker, notes, sign_offs
from review.checker.verdicts import Verdict
from states.core.records import Entry
from tests.support import verdicts as checked
from tests.support.alarms import actor
from tests.support.archiving import review
from tests.support.reviewer import run, run_json
from tests.support.story import AlarmStory

ADVISORY = {"cases": ["V1"], "text": {"en": "This wagon alarmed again."}}


@pytest.fixture
def story():
    story = AlarmStory().inform_chain().stop("Szajol").clear().report("Szajol", "released")
    assert story.stage == "closed"
    return story


def signed(story, **data):
    data = {"up_to": story.journal[-1].seq, **data}
    return Entry(at=story.now, kind="signed_off", text=msg("no"), actor=actor("auditor"), data=data)


def test_waysides_own_lines_a_note_and_a_refusal_void_nothing(story):
    note = signed(story)
    story.report("system", "case_linked", **ADVISORY, for_inspector=True)
    failed = story.deliveries[-1]
    body = failed.model_dump(mode="json", include={"key", "party", "lines"})
    story.report("system", "delivery_failed", **body, cause="down")
    assert story.owed("phone")
    story.report(story.owed("phone")[0], "phoned", message=failed.key)
    story.report("Szajol", "note", text="For the file").refusal("Szajol", "released")
    assert notes.sign_off([note], story.journal) is note


@pytest.mark.parametrize(
    ("change", "type"),
    [
        (lambda story: story.report("Szajol", "departed"), "departed"),
        (lambda story: story.repeat({"level": "red", "axle": 20}), "findings_added"),
        (lambda s: s.report("undertaking", "ready_withdrawn", reason="r"), "ready_withdrawn"),
    ],
)
def test_a_change_to_the_handling_voids_it_and_is_named(story, change, type):
    note = signed(story)
    change(story.report("system", "case_linked", **ADVISORY))
    assert notes.sign_off([note], story.journal) is None
    assert sign_offs.latest([note], story.journal).voided_by.data["type"] == type
    again = signed(story)
    assert notes.sign_off([note, again], story.journal) is again


def differences(story, note, today):
    found = sign_offs.differences(sign_offs.latest([note], story.journal), today)
    return [(each.rule, each.then, each.today, list(map(str, each.gone))) for each in found]


def test_a_breach_that_is_new_or_gone_is_a_difference_and_new_wording_is_not(story):
    clean = checked.verdicts(story)
    breach = Verdict("crew_told", "breach", "§1", msg("no"), (story.journal[0],))
    breached = [breach if verdict.rule == "crew_told" else verdict for verdict in clean]
    on_clean, on_breach = (signed(story, verdicts=sign_offs.to_store(v)) for v in (clean, breached))
    assert differences(story, on_clean, [replace(v, text=msg("yes")) for v in clean]) == []
    assert differences(story, on_clean, breached) == [("crew_told", ["met"], ["breach"], [])]
    assert differences(story, on_breach, clean) == [("crew_told", ["breach"], ["met"], ["no"])]


def test_an_earlier_releases_sign_off_is_compared_by_its_count_of_breaches(story):
    clean = checked.verdicts(story)
    assert differences(story, signed(story, breaches=0), clean) == []
    assert differences(story, signed(story, breaches=1), clean) == [(None, ["breach"], [], [])]


def test_the_audit_lists_what_a_stricter_checker_finds_after_the_sign_off(data, ids, monkeypatch):
    review(data)
    assert run_json("audit", "--data", data)["changed_verdicts"] == []
    judge = checker.alarm.judge

    def stricter(facts):
        return [replace(v, outcome="breach") if v.rule == "crew_told" else v for v in judge(facts)]

    monkeypatch.setattr(checker.alarm, "judge", stricter)
    [change] = run_json("audit", "--data", data, "--case", ids[0])["changed_verdicts"]
    assert (change["alarm"], change["rule"], change["signed_by"]) == (
        ids[0],
        "crew_told",
        "auditor",
    )
    assert (change["then"], change["today"]) == (["met"], ["breach"])
    printed = run("audit", "--data", data, "--case", ids[0])
    assert "The crew was told (at the sign-off: complied with; today: breach" in printed.stdout
