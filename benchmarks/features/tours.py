"""The routes and pages, in the order of the work. Each tour closes the cases that it opens."""

import json
import secrets
from datetime import timedelta
from typing import Any

from benchmarks.features.subject import Subject
from benchmarks.long_trains import long_trains
from benchmarks.rig import PROCEDURE
from benchmarks.years.sample import composition
from register import clock
from rulebook.rules.loading import PACKAGED_SITES
from tests.support import taf
from tests.support.browser import csrf_in
from tests.support.line import CALLER, CONTROLLER, JUNCTION
from tests.support.photos import photo
from tests.support.readings import reading
from tests.support.waiting import eventually

GATEWAY_TOKEN = "the-benchmark's-gateway-token-0123456789"
PASSWORD = "a long password for the benchmark"

_GATEWAY = {"Authorization": f"Bearer {GATEWAY_TOKEN}"}
_DAYS, _PERIOD = "first_day={first}&last_day={last}", "from={first}&to={last}"
_long_trains = long_trains(["szajol-hotbox", "fuzesabony-hotbox"])


def raise_alarm(s: Subject) -> dict[str, Any]:
    message = s.alarm()
    s.values["id"] = s.api("detector", "POST /alarms", json=message)["id"]
    return message


def close_alarm(s: Subject, steps: list[Any] = PROCEDURE) -> None:
    for who, type, fields in steps:
        s.api(who, f"POST /alarms/{{id}}/reports  {type}", json={"type": type, **fields})


def an_alarm(s: Subject) -> None:
    message = raise_alarm(s)
    s.api("detector", "POST /alarms  a repeat", json=message)
    s.read("Szajol", "/", "/cases/{id}", "/raise/{id}", "/handover", "/api/v1/signalling/holds")
    s.read("Szajol", "/api/v1/alarms/{id}", "/api/v1/alarms/{id}/links")
    s.read("line_dispatcher", "/", "/api/v1/alarms?closed=false")
    s.read("undertaking", "/", "/cases/{id}", "/api/v1/alarms?closed=false")
    close_alarm(s)
    s.read("Szajol", "/cases/{id}/sheet.pdf", "/api/v1/alarms/{id}/sheet.pdf")
    s.read("auditor", "/api/v1/alarms/{id}?as_of=3")
    if s.whole_record:
        s.read("auditor", *(f"/review/{{id}}{p}" for p in ("", "/moment?seq=3", "/history")))
        s.read("auditor", "/review/{id}/evidence.zip")
    s.submit("auditor", "/review/{id}/comments", text="Looked at.")


def an_alarm_by_hand(s: Subject) -> None:
    message = s.alarm()
    form = {"detector": "szajol-hotbox", "level": "yellow", "axle": 12, "direction": "odd"}
    form |= {"number": message["train"]["number"], "undertaking": message["train"]["undertaking"]}
    s.read("Szajol", "/raise")
    page = s.submit("Szajol", "/raise", key=secrets.token_hex(8), **form).headers["location"]
    s.values["id"] = page.rpartition("/")[2]
    s.submit("Szajol", "/raise/{id}", **form)
    s.submit("Szajol", "/acknowledge", only=f"{s.values['id']}:{_seq(s)}")
    s.submit("Szajol", "/cases/{id}/reports", type="note", text="Called.", seen=_seq(s))
    close_alarm(s, PROCEDURE[1:])


def _seq(s: Subject) -> int:
    return max(entry["seq"] or 0 for entry in s.server.case(s.values["id"])["journal"])


def other_systems(s: Subject) -> None:
    train = raise_alarm(s)["train"]["number"]
    s.api("traffic_system", "POST /compositions", json=composition(s.values["train"]))
    xml = {"content": taf.composition(s.values["train"]), "headers": {"Content-Type": "text/xml"}}
    s.api("traffic_system", "POST /taf", **xml)
    stopped = {"alarm": s.values["id"], "type": "train_stopped", "place": "Szajol", "train": train}
    key = {"Idempotency-Key": s.values["serial"]}
    s.api(None, "POST /signalling/reports", json=stopped, headers=_GATEWAY | key)
    close_alarm(s, [PROCEDURE[0], *PROCEDURE[2:]])


def an_inspector(s: Subject) -> None:
    raise_alarm(s)
    close_alarm(s, PROCEDURE[:6])
    try:
        link = s.api("undertaking", "POST /alarms/{id}/links", json={"inspector": "Kiss"})
        s.values |= {"link": link["id"], "token": link["answer_link"].rpartition("/")[2]}
        s.request("GET /a/{token}")
        picture = photo(size=(4000, 3000))
        s.request("POST /a/{token}/photos", files={"photo": picture}, data={"name": "Kiss"})
        sent = {"content": photo(size=(4000, 3000)), "headers": {"Content-Type": "image/jpeg"}}
        s.values["photo"] = s.api("undertaking", "POST /alarms/{id}/attachments", **sent)["id"]
        s.read("Szajol", "/api/v1/alarms/{id}/attachments/{photo}", "/cases/{id}/photos/{photo}")
        s.api("Szajol", "DELETE /alarms/{id}/links/{link}")
    finally:
        close_alarm(s, PROCEDURE[6:])


def passages(s: Subject) -> None:
    for _ in range(5):
        s.api("detector", "POST /alarms  clean, 200 axles", content=next(_long_trains).now())
    s.server.send({"detector": "szajol-hotbox"})
    refused = s.api("Szajol", "GET /refused-messages?unseen=true")
    s.values["number"] = refused[0]["number"]
    s.api("Szajol", "POST /refused-messages/{number}/seen")
    s.api("detector", "POST /detectors/{detector}/heartbeat")


def open_advisory(s: Subject) -> None:
    def listed() -> list[Any]:
        answer = s.server.call("auditor", "GET", "/api/v1/advisories?closed=false").json()
        return list(answer["cases"])

    before = len(listed())
    s.server.send(reading(90, fleet=2000 + secrets.randbelow(8000), passage=secrets.token_hex(8)))
    eventually(lambda: len(listed()) > before)
    s.values["advisory"] = listed()[0]["id"]


def an_advisory(s: Subject) -> None:
    open_advisory(s)
    s.read("line_dispatcher", "/api/v1/advisories/{advisory}", "/cases/{advisory}")
    answer = {"type": "resolved", "outcome": "unfounded", "action": "Looked."}
    s.api("line_dispatcher", "POST /advisories/{advisory}/reports", json=answer)


def a_fault(s: Subject) -> None:
    fault = {"description": f"Display dark {s.values['serial']}"}
    s.values["fault"] = s.api("Szajol", "POST /detectors/szajol-hotbox/faults", json=fault)["id"]
    s.read("Szajol", "/api/v1/faults/{fault}", "/cases/{fault}")
    close_fault(s)
    s.submit("Szajol", "/detectors/szajol-hotbox/faults", description=secrets.token_hex(4))
    for case in s.api("Szajol", "GET /faults?closed=false")["cases"]:
        s.values["fault"] = case["id"]
        close_fault(s)


def close_fault(s: Subject) -> None:
    for report in (
        {"type": "fault_reported", "taken_by": "Dispatcher"},
        {"type": "repaired", "reported_by": "Fitter", "work": "Fuse"},
    ):
        s.api("Szajol", "POST /faults/{fault}/reports", json=report)


def closure() -> dict[str, str]:
    start = clock.now() + timedelta(days=10, minutes=secrets.randbelow(400_000))
    return {"start": start.isoformat(), "end": (start + timedelta(hours=6)).isoformat()}


def an_outage(s: Subject) -> None:
    asked = {"closures": [closure()]}
    planned = s.api("Szajol", "POST /detectors/szajol-hotbox/outages", json=asked)
    s.values["outage"] = planned["outages"][0]["id"]
    s.read("Szajol", "/api/v1/outages/{outage}", "/cases/{outage}")
    called_off = {"type": "closure_called_off", "number": 1, "reason": "Put off."}
    s.api("Szajol", "POST /outages/{outage}/reports", json=called_off)


def the_branch_line(s: Subject) -> None:
    path, train = "/lines/zalaszentgrot", {"train": "101"}
    call = {"type": "checked_in", "place": JUNCTION} | train | CALLER
    s.api(CONTROLLER, f"POST {path}/reports", json=call)
    s.read(CONTROLLER, "/lines", path, "/api/v1/lines", f"/api/v1{path}")
    cancelled = {"type": "check_in_cancelled", "reason": "It does not run."} | train
    s.api(CONTROLLER, f"POST {path}/reports", json=cancelled)


def a_handover(s: Subject) -> None:
    s.submit("Szajol", "/handover", id=s.values["serial"], note="Nothing to add")
    s.read("Szajol", "/handover/{serial}")
    s.submit("Szajol", "/handover/{serial}/withdraw")


def changed_site(s: Subject) -> str:
    text = (PACKAGED_SITES / "szajol-hotbox.toml").read_text()
    return text.replace("PHOENIX MB", f"PHOENIX {secrets.token_hex(4)}")


def a_change_of_rules(s: Subject) -> None:
    proposal = {"files": {"szajol-hotbox.toml": changed_site(s)}}
    s.values["change"] = s.api("admin", "POST /rules/changes", json=proposal)["id"]
    s.read("admin", "/rules", "/rules/{change}", "/api/v1/rules/changes/{change}")
    s.read("admin", "/api/v1/rules", "/api/v1/rules/files")
    s.api("auditor", "POST /rules/changes/{change}/approve")
    s.values["change"] = s.api("admin", "POST /rules/changes/{change}/undo")["id"]
    s.api("admin", "POST /rules/changes/{change}/withdraw")
    page = s.submit("admin", "/rules", item="site/szajol-hotbox", text=changed_site(s))
    s.values["change"] = page.headers["location"].rpartition("/")[2]
    s.submit("admin", "/rules/{change}/withdraw")


def an_account(s: Subject) -> None:
    name = f"user-{s.values['serial']}"
    s.read("admin", "/accounts", "/password")
    s.submit("admin", "/accounts", name=name, role="auditor")
    s.submit("admin", "/accounts/password", name=name, password=PASSWORD)
    csrf = csrf_in(s.request("GET /sign-in").text)
    s.request("POST /sign-in", data={"name": name, "password": PASSWORD, "csrf": csrf})
    s.server.http.cookies.clear()
    for action in ("token", "revoke", "disable", "enable"):
        s.submit("admin", f"/accounts/{action}", name=name)
    s.submit("admin", "/accounts/edit", name=name, role="line_dispatcher")


def looking_up(s: Subject) -> None:
    searches = ("", "train={train}", "wagon={wagon}", "detector={detector}&level=red", _DAYS)
    for who in ("line_dispatcher", "undertaking"):
        s.read(who, *(f"/search?{asked}" for asked in searches))
        s.read(who, "/wagons?number={wagon}", "/api/v1/wagons/{wagon}")
    s.read("line_dispatcher", "/detectors", "/detectors/{detector}", "/guide", "/live/session")
    s.read("line_dispatcher", "/healthz", "/readyz", "/metrics", "/openapi.json")
    lists = ("alarms", "alarms?train={train}", "faults", "outages", "advisories", "troubles")
    of_detectors = ("detectors", "detectors/{detector}", "detectors/{detector}/passages")
    s.read("line_dispatcher", *(f"/api/v1/{p}" for p in (*lists, *of_detectors, "territories")))
    book = "/api/v1/stations/Szajol/logbook"
    s.read("Szajol", "/books", "/books?day={last}", book, f"{book}.pdf")
    s.read("Szajol", "/books/day.pdf?station=Szajol&book=logbook&day={today}")


def reviewing(s: Subject) -> None:
    queues = ("", "status=waiting", "finding=breach", "train={train}", _DAYS)
    s.read("auditor", *(f"/review?{asked}" for asked in queues), "/api/v1/events")
    pages = ("", "/cases", "/times", "/process", "/behind", "/signed", "/signed.zip")
    files = ("/period.xlsx", "/cases.csv", "/cases.xlsx", "/times.csv", "/log.xes")
    s.read("auditor", *(f"/reports{path}?{_DAYS}" for path in (*pages, *files)))
    routes = ("?", "/report?", "/report.zip?", "/log?format=ocel&")
    s.read("auditor", *(f"/api/v1/period{route}{_PERIOD}" for route in routes))


def by_other_ways(s: Subject, publish: Any) -> None:
    dropped = s.server.settings["folders__line__path"]
    for way, send in (
        ("HTTP", s.server.send),
        ("MQTT", lambda message: publish(message, topic=s.server.settings["mqtt__topic"])),
        ("folder", lambda message: (dropped / message["passage"]).write_text(json.dumps(message))),
    ):
        message = s.alarm()
        s.stop_order(f"Alarm by {way} to stop order", message, lambda m=message, by=send: by(m))
        s.values["id"] = s.server.send(message).json()["id"]
        close_alarm(s)


TOURS = (
    *(an_alarm, an_alarm_by_hand, other_systems, an_inspector, passages, an_advisory, a_fault),
    *(an_outage, the_branch_line, a_handover, a_change_of_rules, an_account, looking_up, reviewing),
)
