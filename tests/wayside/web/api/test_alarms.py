"""Alarms through a real server, by its HTTP API."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.support.alarms import alarm
from tests.support.line import CONTROLLER, LineClient
from tests.support.waiting import eventually

FIT = {"axles": [12], "outcome": "fit", "findings": "Nothing"}


def at_once(*calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: call(), calls))


def entries(case, kind):
    return [entry for entry in case["journal"] if entry["kind"] == kind]


def owed(case):
    return [duty["name"] for duty in case["duties"] if not duty["done"]]


@pytest.mark.parametrize(
    ("detector", "level", "direction", "point", "place", "teller"),
    [
        ("szajol-hotbox", "yellow", "odd", "Szajol", "Szajol", None),
        ("fuzesabony-hotbox", "red", "odd", "Füzesabony", "Kál-Kápolna", None),
        ("fuzesabony-scale", "R2", "even", "Füzesabony", "Füzesabony", "line_dispatcher"),
        ("szob-scale", "R5", "odd", "Nagymaros", "Nagymaros", None),
        ("nagykanizsa-scale", "R4", "even", "Nagykanizsa", "Bajcsa", None),
    ],
)
def test_from_detection_to_release(
    server, gateway, detector, level, direction, point, place, teller
):
    message = alarm(detector, level, direction)
    id = server.raise_alarm(message)
    [order] = eventually(lambda: gateway.signals(id))
    assert (order["places"], order["train"]) == ([place], message["train"]["number"])

    refused = server.attempt(id, place, "released")
    assert (refused.status_code, refused.headers["content-type"]) == (
        409,
        "application/problem+json",
    )
    assert "inspection" in refused.json()["detail"]
    server.clear(id, place, crew_told_by=teller)
    assert server.report(id, place, "released")["released"]
    case = server.inform_chain(id, point)

    assert (case["state"], owed(case)) == ("closed", [])
    assert [entry["actor"] for entry in entries(case, "refused")] == [place]
    assert entries(case, "delivery") and len(gateway.signals(id)) == 1
    eventually(lambda: gateway.signals(id, "hold_ended"))
    assert not entries(server.report(id, place, "departed"), "violation")


def test_r1_runs_to_its_technological_point(server, gateway):
    id = server.raise_alarm(alarm("nagykanizsa-scale", "R1", "even"))
    server.clear(id, "Bajcsa")
    assert "Murakeresztúr" in server.attempt(id, "Bajcsa", "released").json()["detail"]
    server.report(id, "Bajcsa", "written_order_issued", speed_kmh=60)
    server.report(
        id, "Bajcsa", "written_order_handed_over", received_by="Driver", method="in_person"
    )
    server.report(id, "Bajcsa", "run_authorised")
    eventually(lambda: gateway.each_once(alarm=id, action="stop", places=["Murakeresztúr"]))
    server.report(id, "Murakeresztúr", "train_stopped", place="murakeresztur")
    server.report(id, "undertaking", "ready")
    assert server.report(id, "Murakeresztúr", "released")["released"]


def test_racing_copies_make_one_case_and_one_stop_order(server, gateway):
    server.token("detector")
    answers = at_once(*[partial(server.send, alarm())] * 12)
    assert sorted(answer.status_code for answer in answers) == [200] * 11 + [201]
    [id] = {answer.json()["id"] for answer in answers}
    assert len({str(answer.json()["duties"]) for answer in answers}) == 1
    server.report(id, "Szajol", "acknowledged")
    assert len(eventually(lambda: gateway.signals(id))) == 1


def test_racing_calls_open_one_line_and_give_it_to_one_train(server):
    line, trains = LineClient(server), ["101", "103", "105", "107"]
    server.token(CONTROLLER)
    assert len({page["id"] for page in at_once(*(partial(line.check_in, n) for n in trains))}) == 1
    answers = at_once(*(partial(line.attempt, "authorised", train=n) for n in trains))
    assert sorted(answer.status_code for answer in answers) == [200, 409, 409, 409]
    assert len(line.get()["held_by"]) == 1


def test_a_worse_repeat_joins_the_case_even_after_its_close(server, gateway):
    message = alarm()
    id = server.raise_alarm(message)
    server.clear(id)
    server.report(id, "Szajol", "released")
    assert server.inform_chain(id)["closed"]
    assert server.send(message).json()["closed"]
    worse = message | {"findings": [{"level": "red", "axle": 12}]}
    for answer in at_once(*[partial(server.send, worse)] * 3):
        case = answer.json()
        assert (answer.status_code, case["id"], case["released"]) == (200, id, False)
    assert server.attempt(id, "Szajol", "released").status_code == 409
    added = [e for e in entries(server.case(id), "report") if e["data"]["type"] == "findings_added"]
    assert len(added) == 1
    assert len(eventually(lambda: gateway.signals(id)[1:])) == 1


def test_a_clean_passage_is_a_reading_and_closes_nothing(server):
    message = alarm("szob-scale", "R3", "even")
    id = server.raise_alarm(message)
    clean = message | {"findings": [], "measurements": [{"axle_loads_t": [22, 22, 22, 22]}]}
    assert server.send(clean | {"passage": f"{message['passage']}-later"}).status_code == 202
    assert server.send(clean).json()["state"] == server.case(id)["state"] == "stopping"


def test_a_reading_repeated_with_an_overload_opens_a_case(server):
    clean = alarm("szob-scale", findings=[], measurements=[{"axle_loads_t": [22, 22]}])
    assert server.send(clean).status_code == 202
    heavy = clean | {"measurements": [{"axle_loads_t": [22, 22.01], "first_axle": 5}]}
    assert server.case(server.raise_alarm(heavy))["plan"]["levels"] == ["R1"]


def two_alarms_on_one_train(server):
    hot = alarm("fuzesabony-hotbox", "yellow", "even")
    heavy = alarm("fuzesabony-scale", "R5", "even", train=hot["train"])
    return server.raise_alarm(hot), server.raise_alarm(heavy)


def test_a_train_with_two_alarms_waits_for_both(server):
    hot, heavy = two_alarms_on_one_train(server)
    assert heavy in server.clear(hot, "Füzesabony")["missing"][0]
    release = [partial(server.attempt, id, "Füzesabony", "released") for id in (hot, heavy)]
    assert [answer.status_code for answer in at_once(*release)] == [409, 409]
    server.clear(heavy, "Füzesabony")
    assert [answer.status_code for answer in at_once(*release)] == [200, 200]


def test_a_release_never_follows_a_withdrawal_that_it_raced(server):
    for _ in range(3):
        hot, heavy = two_alarms_on_one_train(server)
        for id in (hot, heavy):
            server.clear(id, "Füzesabony")
        release, withdrawal = at_once(
            partial(server.attempt, hot, "Füzesabony", "released"),
            partial(server.attempt, heavy, "undertaking", "ready_withdrawn", reason="A crack"),
        )
        if release.status_code == 200:
            released, withdrawn = (entries(a.json(), "report")[-1] for a in (release, withdrawal))
            assert released["at"] < withdrawn["at"]
        else:
            assert heavy in release.json()["detail"]


def test_a_departure_reported_on_one_alarm_counts_for_the_other(server):
    hot, heavy = two_alarms_on_one_train(server)
    for id in (hot, heavy):
        server.report(id, "Füzesabony", "train_stopped", place="Füzesabony")
    server.report(hot, "Füzesabony", "departed")
    assert eventually(lambda: entries(server.case(heavy), "violation"))


def test_an_idempotency_key_makes_a_retry_safe(server):
    id = server.raise_alarm(alarm("szajol-hotbox", "red", "even"))
    miss = partial(server.attempt, id, "Szajol", "stop_missed", "k", place="Törökszentmiklós")
    server.token("Szajol")
    assert {answer.status_code for answer in (*at_once(miss, miss, miss), miss())} == {200}
    [order] = server.case(id)["stop_orders"]
    assert (order["places"], order["at"]) == (["Törökszentmiklós"], "exit_signal")
    assert server.attempt(id, "Szajol", "acknowledged", "k").status_code == 422


def test_a_key_that_was_refused_can_be_used_again(server):
    id = server.raise_alarm(alarm())
    assert server.attempt(id, "Szajol", "released", "k").status_code == 409
    server.clear(id)
    assert server.attempt(id, "Szajol", "released", "k").json()["released"]


def test_a_gateway_that_fails_is_retried_under_one_key_and_a_person_is_told(server, gateway):
    gateway.status = 500
    try:
        id = server.raise_alarm(alarm())
        eventually(lambda: "phone" in owed(server.case(id)))
        eventually(lambda: sum(attempt["alarm"] == id for attempt in gateway.attempts) > 1)
    finally:
        gateway.status = 200
    eventually(lambda: "phone" not in owed(server.case(id)))
    keys = [attempt["key"] for attempt in gateway.attempts if attempt.get("alarm") == id]
    assert len(keys) > 2 and len(set(keys)) == len(gateway.signals(id)) == 1


def test_roles_posts_and_tokens_are_enforced(server):
    id = server.raise_alarm(alarm())
    path = f"/api/v1/alarms/{id}"
    assert server.http.get(path).status_code == 401
    assert server.http.get(path, headers={"Authorization": "Bearer ws_no"}).status_code == 401
    for who in ("auditor", "admin", "undertaking", "Szob"):
        assert server.send(alarm(), who).status_code == 403
    for who in ("auditor", "admin", "detector", "other_undertaking", "Szob"):
        assert server.attempt(id, who, "acknowledged").status_code == 403
    assert server.call("other_undertaking", "GET", path).status_code == 404
    assert server.call("other_undertaking", "GET", "/api/v1/alarms").json()["alarms"] == []
    assert server.call("undertaking", "GET", path).status_code == 200
    assert server.attempt(id, "Szajol", "inspected", **FIT).status_code == 403
    assert server.attempt("A0", "Szajol", "acknowledged").status_code == 404


def test_an_unknown_level_or_a_doubled_key_stops_the_train_with_a_warning(server):
    doubled = json.dumps(alarm(level="red"))[:-1] + ', "findings": []}'
    for body, warning in [(json.dumps(alarm(level="purple")), "strictest"), (doubled, "twice")]:
        answer = server.call("detector", "POST", "/api/v1/alarms", content=body)
        assert (answer.status_code, answer.json()["plan"]["levels"]) == (201, ["red"])
        assert warning in " ".join(answer.json()["warnings"])


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"json": alarm("nowhere")}, 422, "nowhere"),
        ({"json": alarm(level="green")}, 422, "green"),
        (
            {"json": alarm("szob-scale", findings=[], measurements=[{"axle_loads_t": [-1]}])},
            422,
            "axle_loads_t",
        ),
        ({"content": b'{"detector": \x00\xff'}, 422, "not JSON"),
        ({"content": b"[" * 5000}, 422, "nested"),
        ({"content": b" " * 10_000_001}, 413, "10000000 bytes"),
    ],
    ids=["detector", "level", "load", "garbled", "nested", "oversized"],
)
def test_a_refused_message_names_its_cause_and_is_kept_for_staff(server, body, status, cause):
    answer = server.call("detector", "POST", "/api/v1/alarms", **body)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    kept = server.call("Szajol", "GET", "/api/v1/refused-messages").json()[0]
    assert cause in kept["reason"]
    server.call("Szajol", "POST", f"/api/v1/refused-messages/{kept['number']}/seen")
    assert server.call("Szajol", "GET", "/api/v1/refused-messages?unseen=true").json() == []


def test_faulty_optional_fields_warn_and_block_no_stop(server, gateway):
    finding = {"level": "YELLOW", "axle": 12, "vehicle": "247442204661", "side": "top"}
    case = server.send(alarm(findings=[finding], detected_at="1970-01-01T00:00:00Z")).json()
    assert len(case["warnings"]) == 3
    assert eventually(lambda: gateway.signals(case["id"]))


def test_the_list_is_paged_and_filtered(server):
    train = alarm()["train"]
    ids = [server.raise_alarm(alarm(train=train)) for _ in range(3)]
    path = f"/api/v1/alarms?train={train['number']}&level=yellow&limit=2"
    first = server.call("auditor", "GET", path).json()
    second = server.call("auditor", "GET", f"{path}&after={first['next']}").json()
    assert [case["id"] for case in first["alarms"] + second["alarms"]] == ids[::-1]
    assert second["next"] is None
