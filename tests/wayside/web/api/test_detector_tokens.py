"""A token that is bound to its detector, and the heartbeat."""

from tests.support.alarms import alarm
from tests.support.waiting import eventually


def state_of(server, detector):
    return server.call("auditor", "GET", f"/api/v1/detectors/{detector}").json()["state"]


def test_a_bound_token_speaks_only_for_its_detector(server):
    server.command("user", "add", "bound", "--role", "detector", "--detector", "Szob-Scale")
    refused = alarm()
    assert server.send(refused, "bound").status_code == 403
    shown = server.call("line_dispatcher", "GET", "/api/v1/refused-messages").text
    assert refused["passage"] in shown and "not for the detector szajol-hotbox" in shown
    beat = server.call("bound", "POST", "/api/v1/detectors/szajol-hotbox/heartbeat")
    assert beat.status_code == 403

    assert server.send(alarm("szob-scale", "R2"), "bound").status_code == 201
    eventually(lambda: state_of(server, "szob-scale") == "not_watched")
    assert server.call("bound", "POST", "/api/v1/detectors/szob-scale/heartbeat").status_code == 204
    assert state_of(server, "szob-scale") == "in_service"
