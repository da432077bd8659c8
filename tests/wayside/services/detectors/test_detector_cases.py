import shutil
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.alarms import alarm
from tests.support.readings import reading, wagons
from tests.support.server import ROOT, Server
from tests.support.waiting import eventually

NOW = datetime.now(UTC).replace(microsecond=0)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("detectors") / "data"
    (data / "sites").mkdir(parents=True)
    shutil.copy(ROOT / "docs" / "examples" / "invented-site.toml", data / "sites")
    with Server(data, deadlines__escalation_step=1, advisories__outlier__deadline=1) as running:
        yield running


def get(server, path, who="auditor"):
    answer = server.call(who, "GET", f"/api/v1/{path}")
    assert answer.status_code == 200, answer.text
    return answer.json()


def post(server, who, path, status=200, **body):
    answer = server.call(who, "POST", f"/api/v1/{path}", json=body)
    assert answer.status_code == status, answer.text
    return answer.json()


def closures(*hours):
    spans = [[(NOW + timedelta(hours=h)).isoformat() for h in span] for span in hours]
    return [{"start": start, "end": end} for start, end in spans]


def kinds(case):
    return [entry["kind"] for entry in case["journal"]]


def test_an_invented_site_runs_from_its_file_alone(server):
    def weighed(load, **more):
        vehicle = {"first_axle": 9, "axle_loads_t": [load, load], **more}
        return alarm("example-scale", direction="even", findings=None, measurements=[vehicle])

    assert server.send(weighed(18)).status_code == 202
    assert not server.send(weighed(19, permits=["12"])).json()["plan"]["stop"]
    id = server.raise_alarm(weighed(18, wheel_index=[151, 100]))
    assert server.case(id)["plan"]["levels"] == ["flat"]
    for places, signal in [
        (["Felsőpélda"], "station"),
        (["Felsőpélda"], "exit_signal"),
        (["Mintaháza", "Próbafalva"], "entry_signal"),
        (["Tesztliget"], "station"),
    ]:
        assert [(o["places"], o["at"]) for o in server.case(id)["stop_orders"]] == [
            (places, signal)
        ]
        for place in places:
            server.report(id, place, "stop_missed", place=place)
    assert [(o["places"], o["at"]) for o in server.case(id)["stop_orders"]] == [
        (["Vázlatos"], "any_signal")
    ]
    server.report(id, "Tesztliget", "train_stopped", place="Vázlatos")
    server.report(id, "Tesztliget", "crew_notified")
    assert server.attempt(id, "Tesztliget", "released").status_code == 409
    server.report(id, "undertaking", "inspected", axles=[9], outcome="vehicle_detached")
    server.report(id, "undertaking", "ready")
    assert server.report(id, "Tesztliget", "released")["released"]
    assert server.inform_chain(id, "Felsőpélda")["state"] == "closed"

    [track] = eventually(lambda: get(server, "advisories?detector=example-scale")["cases"])
    assert get(server, f"advisories/{track['id']}")["alarms"] == [id]
    assert not track["closed"]
    path = "detectors/example-scale/outages"
    [outage] = post(server, "Alsópélda", path, 201, closures=closures((10, 11)))["outages"]
    assert datetime.fromisoformat(outage["refit_by"]) == NOW + timedelta(hours=19)


def test_a_refit_escalates_across_a_crash_and_an_alarm_meanwhile_is_handled(server):
    path = "detectors/szajol-hotbox/outages"
    [outage] = post(server, "Szajol", path, 201, closures=closures((-20, -2)))["outages"]
    path = f"outages/{outage['id']}"
    post(server, "Szajol", f"{path}/reports", type="removed", worker="technician")
    assert get(server, "detectors/szajol-hotbox")["state"] == "removed"
    assert server.case(server.raise_alarm(alarm()))["stop_orders"]
    ends = (datetime.now(UTC) - timedelta(hours=12, seconds=-2)).isoformat()
    changed = closures((-20, -2))[0] | {"number": 1, "end": ends}
    post(server, "Szajol", f"{path}/reports", type="closure_changed", **changed)
    server.kill()
    server.start()

    def refit_escalated():
        duties = get(server, path)["duties"]
        return any(duty["name"] == "refit" and duty["escalated_to"] for duty in duties)

    eventually(refit_escalated)
    done = post(server, "Szajol", f"{path}/reports", type="refitted", worker="technician")
    assert done["closed"]
    assert "late_refit" in kinds(done)
    assert not get(server, "detectors/szajol-hotbox")["out_of_service"]


def test_a_table_sent_again_adds_nothing_and_a_bridging_closure_merges(server):
    path, table = "detectors/szob-scale/outages", closures((200, 210), (-99, -90), (100, 110))
    first = post(server, "Szob", path, 201, closures=table)
    assert (len(first["outages"]), len(first["past"])) == (2, 1)
    again = post(server, "Nagymaros", path, 200, closures=table[::-1])
    assert [o["id"] for o in again["outages"]] == [o["id"] for o in first["outages"]]
    [one] = post(server, "Szob", path, 200, closures=closures((150, 160)))["outages"]
    assert len(one["closures"]) == 3
    assert datetime.fromisoformat(one["refit_by"]) == NOW + timedelta(hours=234)
    eventually(lambda: len(get(server, "outages?detector=szob-scale&closed=false")["cases"]) == 1)

    [later] = post(server, "Szob", path, 201, closures=closures((300, 310)))["outages"]
    [moved] = closures((220, 230))
    post(
        server, "Szob", f"outages/{later['id']}/reports", type="closure_changed", number=1, **moved
    )
    [one] = post(server, "Szob", path, 200, closures=[moved])["outages"]
    assert len(one["closures"]) == 4


def test_refusals_name_their_cause(server):
    def refusal(who, detector, status, *hours):
        path = f"detectors/{detector}/outages"
        return post(server, who, path, status, closures=closures(*hours))["detail"]

    assert "no rule on removal" in refusal("Nagykanizsa", "nagykanizsa-scale", 409, (1, 2))
    assert "reporting point" in refusal("Szolnok", "szajol-hotbox", 403, (1, 2))
    assert "no detector" in refusal("Szajol", "nowhere", 404, (1, 2))
    assert "not after the start" in refusal("Szajol", "szajol-hotbox", 422, (2, 1))
    for path in ("detectors", "advisories", "detectors/szob-scale/passages"):
        assert server.call("undertaking", "GET", f"/api/v1/{path}").status_code == 403


def test_a_fault_reported_twice_is_one_fault(server):
    path, fault = "detectors/fuzesabony-scale/faults", {"description": "Display dark"}
    id = post(server, "Füzesabony", path, 201, **fault)["id"]
    assert post(server, "Füzesabony", path, 200, **fault)["id"] == id
    assert get(server, "detectors/fuzesabony-scale")["state"] == "faulty"
    assert server.call("undertaking", "GET", f"/api/v1/faults/{id}").status_code == 404


def test_a_wagons_history_and_its_unanswered_advisory(server):
    assert server.send(reading(90, fleet=7)).status_code == 202
    number = wagons(7)[2]
    spaced = f"wagons/{number[:4]} {number[4:11]}-{number[11]}"
    [advisory] = eventually(lambda: get(server, spaced)["advisories"])
    [passage] = get(server, spaced, "undertaking")["passages"]
    assert passage["measurement"]["bearing_right_c"] == [90, 20]
    assert get(server, spaced, "other_undertaking")["passages"] == []
    eventually(lambda: "escalation" in kinds(get(server, f"advisories/{advisory['id']}")))


def test_a_repeat_is_found_when_the_train_number_is_typed_in_later(server):
    first = server.raise_alarm(alarm(train={"number": "90001"}))
    server.clear(first)
    server.report(first, "Szajol", "released")
    server.inform_chain(first)
    second = server.raise_alarm(alarm("fuzesabony-hotbox", train={"number": None}))
    eventually(lambda: get(server, "detectors/fuzesabony-hotbox")["last_heard"])
    server.report(second, "Füzesabony", "train_identified", train="90001")
    eventually(lambda: any(first in text for text in server.case(second)["warnings"]))
    eventually(lambda: any(second in entry["text"] for entry in server.case(first)["journal"]))
    assert server.case(first)["state"] == "closed"
