"""Whatever happens later, an earlier moment reads as the case did at that moment."""

from datetime import timedelta

import pytest

from common.language import renderer
from states.alarm.as_of import as_it_stood
from states.core.journal_reading import up_to
from tests.support import story as stories
from tests.support.alarms import actor
from tests.support.random_reports import random_play
from wayside.web.api.documents import alarm_document

SHOWN = {"state", "closed", "headline", "alarm", "plan", "run", "released", "missing", "stands_at"}
SHOWN |= {"inspections", "vehicles", "warnings", "stop_orders", "machines"}


def shown(case):
    document = alarm_document(case, [], actor("auditor"), renderer("en"), None)
    owed = [
        (d.name, d.owner, d.status, d.report, d.escalated_to, d.due_at)
        for d in document.duties
        if not d.done
    ]
    return document.model_dump(include=SHOWN) | {"owed": sorted(owed)}


def stood(story, seq):
    others = {each.case.state.id: (each.case, each.journal) for each in story.railway.stories}
    return as_it_stood(story.case, story.journal, up_to(story.journal, seq), others.get)


@pytest.mark.parametrize("detector", stories.sites())
def test_every_moment_of_random_cases(detector, monkeypatch):
    seen, take = {}, stories.AlarmStory._take

    def watched(story, event):
        verdict = take(story, event)
        if not verdict.reasons:
            seen[story, story.case.state.seq] = shown(story.case)
        return verdict

    monkeypatch.setattr(stories.AlarmStory, "_take", watched)
    for seed in range(3):
        random_play(detector, seed)
    assert len(seen) > 9
    for (story, seq), expected in seen.items():
        assert shown(stood(story, seq)) == expected, seq


@pytest.mark.parametrize("done_since", [True, False])
def test_a_deadline_that_moved_without_an_entry(done_since):
    story = stories.AlarmStory().wait(10)
    opened = story.case.state.seq, story.duty("notify_crew").due_at
    story.report("Szajol", "train_stopped", place="Szajol")
    stopped = story.case.state.seq, story.duty("notify_crew").due_at
    if done_since:
        story.wait(5).report("Szajol", "crew_notified")
    assert opened[1] != stopped[1]
    for seq, due_at in (opened, stopped):
        assert [d.due_at for d in stood(story, seq).open_duties() if d.name == "notify_crew"] == [
            due_at
        ]


def test_a_restore_and_an_inspectors_arrival_count_only_for_their_time():
    story = stories.AlarmStory().wait(1).stop("Szajol")
    arrives_at, seen = (story.now + timedelta(hours=1)).isoformat(), {}
    for who, type, fields in (
        ("Szajol", "acknowledged", {}),
        ("undertaking", "inspector_expected", {"arrives_at": arrives_at}),
        ("system", "restored", {"to": story.now.isoformat()}),
        ("Szajol", "restore_checked", {}),
    ):
        case = story.wait(1).report(who, type, **fields).case
        seen[case.state.seq] = shown(case), [str(duty.text) for duty in case.open_duties()]
    for seq, expected in seen.items():
        then = stood(story, seq)
        assert (shown(then), [str(duty.text) for duty in then.open_duties()]) == expected
