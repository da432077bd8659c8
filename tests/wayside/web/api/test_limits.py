"""A case open for 30 days, and a detector that repeats itself, against Temporal's limits.

The pure core lives through the 30 days. The real server then fires as many timers, close together.
"""

import asyncio
import json
from collections import Counter

import pytest
from temporalio.api.enums.v1 import EventType

from states.core.deadlines import Deadlines
from tests.support.alarms import alarm
from tests.support.server import Server
from tests.support.story import AlarmStory
from tests.support.temporal import ask
from tests.support.waiting import eventually
from wayside.temporal.embedded import running_in

MONTH = 30 * 86_400
# Temporal's limits for one run. It warns at about a fifth of each.
EVENTS, BYTES, PAYLOAD = 51_200, 50 * 2**20, 2 * 2**20


@pytest.fixture
def server(request, tmp_path):
    deadlines = {f"deadlines__{name}": seconds for name, seconds in request.param.items()}
    with Server(tmp_path / "data", **deadlines) as server:
        yield server


hurried = pytest.mark.parametrize(
    "server", [{"inspection": 0.1, "longest_silence": 0.1}], indirect=True
)
# Escalations would lengthen the journal that every answer carries.
quiet = pytest.mark.parametrize(
    "server", [dict.fromkeys(Deadlines.model_fields, MONTH)], indirect=True
)


def runs_of(server, id):
    """Each run's history, newest first."""

    async def read(client):
        runs, run = [], None
        while run != "":
            runs.append((await client.get_workflow_handle(id, run_id=run).fetch_history()).events)
            run = runs[-1][0].workflow_execution_started_event_attributes.continued_execution_run_id
        return runs

    return ask(running_in(server.data)[1], read)


def timers_in(story):
    return len({entry.at for entry in story.journal if entry.kind in ("reminder", "escalation")})


def test_a_case_that_everyone_ignores_for_30_days_does_not_grow():
    story = AlarmStory().wait(86_400)
    size = len(json.dumps(story.case.changes().state))
    story.wait(MONTH - 86_400)
    assert len(json.dumps(story.case.changes().state)) < size + 100 < PAYLOAD / 100
    assert timers_in(story) < len(story.owed()) * 400
    assert (story.now - story.entries("escalation")[-1].at).total_seconds() <= 7200


@hurried
@pytest.mark.long
def test_a_train_that_waits_30_days_for_its_inspection(server):
    timers = timers_in(AlarmStory().stop("Szajol").inform_chain().wait(MONTH))
    assert timers >= 360
    id = server.raise_alarm(alarm())
    server.inform_chain(id)
    server.report(id, "Szajol", "train_stopped", place="Szajol")
    server.report(id, "Szajol", "crew_notified")

    def fired():
        return len({e["at"] for e in server.case(id)["journal"] if e["kind"] == "escalation"})

    eventually(lambda: fired() > timers, timeout=900, pause=3)
    server.report(id, "undertaking", "inspected", axles=[12], outcome="fit")
    server.report(id, "undertaking", "ready")
    case = server.report(id, "Szajol", "released")
    numbers = [entry["seq"] for entry in case["journal"] if entry["seq"]]
    assert numbers == list(range(1, len(numbers) + 1))

    runs = runs_of(server, id)
    kinds = Counter(event.event_type for events in runs for event in events)
    assert kinds[EventType.EVENT_TYPE_TIMER_FIRED] >= timers
    assert len(runs) > 1, "it continued as new, so more time makes no run longer"
    assert max(map(len, runs)) < EVENTS / 5
    assert max(sum(event.ByteSize() for event in events) for events in runs) < BYTES / 5
    assert max(event.ByteSize() for events in runs for event in events) < PAYLOAD / 5


@quiet
@pytest.mark.parametrize("repeats", [500, pytest.param(10_000, marks=pytest.mark.long)])
def test_a_detector_that_repeats_itself_never_reaches_temporal(server, repeats):
    message = alarm(findings=[{"level": "yellow", "axle": 12, "temperature_c": 200}])
    id = server.raise_alarm(message)
    before = server.report(id, "Szajol", "acknowledged")
    head = f"POST /api/v1/alarms HTTP/1.1\r\nAuthorization: Bearer {server.token('detector')}\r\n"

    async def repeat(times):
        # A bare connection, since an HTTP client would cost more than the server does.
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        for number in range(times):
            findings = [message["findings"][0] | {"temperature_c": 200 - number / 100}]
            body = json.dumps(message | {"findings": findings})
            writer.write(f"{head}Host: a\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
            answer = (await reader.readuntil(b"\r\n\r\n")).decode()
            assert answer.startswith("HTTP/1.1 200") and f"/alarms/{id}\r\n" in answer, answer
            await reader.readexactly(int(answer.split("content-length: ")[1].split()[0]))
        writer.close()

    asyncio.run(repeat(repeats))
    after = server.case(id)
    assert [d["due_at"] for d in after["duties"]] == [d["due_at"] for d in before["duties"]]
    assert after["alarm"] == before["alarm"]
    server.wait_for_workflows()
    [events] = runs_of(server, id)
    kinds = Counter(event.event_type for event in events)
    assert kinds[EventType.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED] == 1


def test_a_reading_that_creeps_up_is_followed_in_steps_once_it_has_been_resent_often():
    story = AlarmStory()
    for tenths in range(800, 1300):
        story.repeat({"level": "yellow", "axle": 12, "temperature_c": tenths / 10})
    assert len(story.case.state.facts) < 30
    assert story.case.alarm.findings[0].temperature_c > 119.9


def test_10_000_repeats_that_wander_over_the_axles_stay_bounded():
    story = AlarmStory()
    for number in range(10_000):
        story.repeat({"level": ("yellow", "red")[number // 5000], "axle": 1 + number % 20})
    assert len(story.case.alarm.findings) == 40
    assert len(story.entries("report")) == 39
    assert len(json.dumps(story.case.changes().state)) < PAYLOAD / 20
