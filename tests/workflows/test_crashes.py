"""What was answered survives kill -9."""

import random
import threading
import time
from contextlib import suppress

import httpx

from tests.support.alarms import alarm
from tests.support.server import UNHURRIED
from tests.support.waiting import eventually


def test_deadlines_that_passed_while_it_was_dead_fire_on_restart_by_the_cases_own_rules(
    make_server,
):
    with make_server(deadlines__line_dispatcher=3) as server:
        id = server.raise_alarm(alarm())
        server.kill()
        time.sleep(6)
        server.settings["deadlines__line_dispatcher"] = 3000
        server.start()

        def escalated():
            duties = {duty["name"]: duty for duty in server.case(id)["duties"]}
            duty = duties["inform_line_dispatcher"]
            return duty["overdue"] and "line_dispatcher" in duty["escalated_to"]

        eventually(escalated)


def test_whatever_was_answered_is_there_after_a_kill_at_any_moment(make_server, gateway):
    chance, notes = random.Random(1), {}

    def work():
        with suppress(httpx.TransportError):
            while True:
                id = server.raise_alarm(alarm())
                notes[id] = []
                for text in ("one", "two"):
                    if server.attempt(id, "Szajol", "note", text=text).status_code == 200:
                        notes[id].append(text)

    with make_server(**UNHURRIED) as server:
        server.token("detector"), server.token("Szajol")
        for _ in range(2):
            before, workers = len(notes), [threading.Thread(target=work) for _ in range(3)]
            for worker in workers:
                worker.start()
            eventually(lambda before=before: len(notes) > before + 4)
            time.sleep(chance.random() / 3)
            server.kill()
            for worker in workers:
                worker.join()
            server.start()
        for id, answered in notes.items():
            journal = server.report(id, "Szajol", "acknowledged")["journal"]
            written = [e["data"]["text"] for e in journal if e["data"].get("type") == "note"]
            assert written in ([], ["one"], ["one", "two"]) and written[: len(answered)] == answered
            assert (
                len({order["key"] for order in eventually(lambda id=id: gateway.signals(id))}) == 1
            )
