"""A token that is bound to its detector, and the heartbeat."""

from fastapi import Response

from register.access import accounts
from states.core.parties import Actor
from tests.support.alarms import alarm
from tests.support.waiting import eventually
from wayside.web.app import ROUTERS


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


def test_no_empty_answer_claims_to_be_json():
    routes = [route for router in ROUTERS for route in router.routes]
    empty = [r for r in routes if r.status_code == 204 and r.path.startswith("/api/")]
    assert len(empty) >= 4
    assert [route.path for route in empty if route.response_class is not Response] == []


def copied(server, name, *flags):
    """A new account, once the spool's copy of the tokens has it."""
    server.command("user", "add", name, *flags)
    server.wait_for_copy_of_token(name)


def test_a_change_to_an_account_counts_at_once_although_its_copy_is_older(server):
    id = server.raise_alarm(alarm())
    copied(server, "moved", "--role", "station", "--post", "Szob")
    with server.register() as database, database.writing() as db:
        accounts.replace(db, Actor(name="moved", role="station", posts=["Szajol"]))
    assert server.send(alarm(), "moved").status_code == 201
    assert server.attempt(id, "moved", "note", text="kept").status_code == 200

    for name, role in (("gone", "detector"), ("left", "line_dispatcher")):
        copied(server, name, "--role", role)
        with server.register() as database, database.writing() as db:
            accounts.revoke_tokens(db, name)
        good, bad = alarm(), alarm("no-such-detector")
        assert [server.send(each, name).status_code for each in (good, bad)] == [401, 401]
        assert server.attempt(id, name, "note", text="lost").status_code == 401
        for path in (f"/api/v1/alarms/{id}", f"/api/v1/alarms/{id}?as_of=1"):
            assert server.call(name, "GET", path).status_code == 401
        refused = server.call("line_dispatcher", "GET", "/api/v1/refused-messages").text
        assert bad["passage"] not in refused
        assert server.send(good).status_code == 201
    assert "lost" not in [entry["data"].get("text") for entry in server.case(id)["journal"]]


def test_no_reading_route_trusts_the_copy_of_an_account(server):
    id = server.raise_alarm(alarm())
    for_staff = ("faults", "outages?detector=none", "troubles", "detectors", "detectors/none")
    for name in ("demoted", "revoked"):
        copied(server, name, "--role", "line_dispatcher")
    with server.register() as database, database.writing() as db:
        accounts.replace(db, Actor(name="demoted", role="undertaking", undertaking="Another"))
        accounts.revoke_tokens(db, "revoked")

    def statuses(name, *paths):
        return {server.call(name, "GET", f"/api/v1/{path}").status_code for path in paths}

    assert id not in server.call("demoted", "GET", "/api/v1/alarms").text
    assert statuses("demoted", *for_staff) == {403}
    assert statuses("revoked", *for_staff, "alarms", "faults/none", "wagons/318066500012") == {401}
