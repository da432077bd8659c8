"""Whatever intake accepts can be worked to its end, however large."""

import asyncio
import json
import random

import pytest

from register import clock
from review import case_record
from review.evidence import histories, replaying
from review.evidence.integrity import examine
from rulebook.findings.alarm import MAX_FINDINGS
from tests.support.alarms import actor, alarm
from tests.support.in_process import services_with_worker
from wayside.services.histories import history_archive
from wayside.settings import Settings
from wayside.temporal.large_payloads import ENCODING
from workflows import case as case_workflow

TEMPORALS_LIMIT = 2 * 1024 * 1024


def largest_findings(level):
    chance = random.Random(level)
    return [
        {
            "level": level,
            "axle": axle + 1,
            "vehicle": chance.randbytes(60).hex(),
            "permits": [chance.randbytes(60).hex() for _ in range(16)],
        }
        for axle in range(MAX_FINDINGS)
    ]


@pytest.mark.long
async def test_400_findings_with_long_permits_and_a_worse_repeat_go_to_the_release(
    tmp_path, monkeypatch
):
    # So that the run also continues as new, which takes many more such repeats.
    monkeypatch.setattr(case_workflow, "_MOST_NOTE_BYTES", 500_000)
    sent, place = alarm("fuzesabony-scale", direction="even"), "Füzesabony"
    async with services_with_worker(Settings(data=tmp_path), cached=10) as services:
        for level in ("R4", "R5"):
            body = json.dumps(sent | {"findings": largest_findings(level)}).encode()
            assert len(body) > 850_000
            id = (await services.intake.take(body, actor("detector"))).case.state.id
        for who, report in [
            (place, {"type": "train_stopped", "place": place}),
            (place, {"type": "crew_notified"}),
            (place, {"type": "informed", "party": "line_dispatcher"}),
            ("line_dispatcher", {"type": "informed", "party": "regional_controller"}),
            ("regional_controller", {"type": "informed", "party": "undertaking"}),
            ("undertaking", {"type": "inspected", "whole_train": True, "outcome": "fit"}),
            ("undertaking", {"type": "ready"}),
            (place, {"type": "released"}),
        ]:
            await services.cases.report(id, actor(who), report)
        case = (await services.cases.view(id, actor("auditor"))).case
        assert not case.held
        assert len(json.dumps(case.changes().state)) > TEMPORALS_LIMIT

        async with asyncio.timeout(120):
            while True:
                await history_archive.archive(services.database, services.temporal.client, id)
                record = await services.database.read(case_record.load_one, id)
                if not (found := examine(record, clock.now())).unarchived:
                    break
                await asyncio.sleep(1)
    assert found.problems == [] and len(found.workflow_runs) > 1
    for body in found.workflow_runs.values():
        assert ENCODING not in body and len(body) < histories.MOST_BYTES / 2
        assert await replaying.replay(id, body) is None
