"""The commands, each from its start to its end."""

import json
from datetime import timedelta

from benchmarks.features import tours
from benchmarks.features.subject import Subject
from register import clock
from tests.support.alarms import UNDERTAKING

PAST_ALARMS = 500


def on_an_alarm(s: Subject) -> None:
    s.values["number"] = s.alarm()["train"]["number"]
    words = "raise szajol-hotbox yellow --axle 12 --direction odd --train {number} --json"
    s.values["id"] = json.loads(s.run(words, "Szajol"))["id"]
    s.look("Szajol", "list", "list --all --train {train}", "show {id}")
    s.run("revive {id}")
    s.run("report {id} dismissal_proposed kind=test reason=Timing", "Szajol")
    s.api(
        "line_dispatcher",
        "POST /alarms/{id}/reports  dismissal",
        json={"type": "dismissal_confirmed"},
    )
    if s.whole_record:
        s.run("evidence bundle {id} --out {file}.zip")
        s.look(None, "evidence verify {file}.zip")


def on_detectors(s: Subject) -> None:
    s.look("line_dispatcher", "detectors", "wagon {wagon}")
    s.look("line_dispatcher", "faults list --all", "outages list", "advisories list")
    opened = s.run("faults open szajol-hotbox Dark-{serial} --json", "Szajol")
    s.values["fault"] = json.loads(opened)["id"]
    s.look("Szajol", "faults show {fault}")
    tours.close_fault(s)
    s.write_file(".csv", "start,end\n{start},{end}\n".format_map(tours.closure()))
    s.look(None, "closures szajol-hotbox {file}.csv")
    planned = s.run("outages plan szajol-hotbox {file}.csv --json", "Szajol")
    s.values["outage"] = json.loads(planned)["outages"][0]["id"]
    s.run("outages report {outage} closure_called_off number=1 reason=Postponed", "Szajol")


def on_rules(s: Subject) -> None:
    s.write_file(".json", json.dumps(s.alarm()))
    s.write_file(".toml", tours.changed_site(s))
    s.look(None, "plan {file}.json", "sites list", "sites show {detector}", "sites check")
    s.look(None, "sites coverage", "sites schema", "sites replay {file}.toml")
    s.look("admin", "rules list", "rules export {file}.rules")
    s.values["change"] = json.loads(s.run("rules propose {file}.toml --json", "admin"))["id"]
    s.run("rules withdraw {change}", "admin")


def on_accounts(s: Subject) -> None:
    s.run("user add user-{serial}-2 --role auditor")
    s.run("user password user-{serial}-2", typed=tours.PASSWORD)
    s.run("user disable user-{serial}-2")
    s.look(None, "user list")


def on_the_register(s: Subject) -> None:
    rows = ["detector,passage,detected_at,direction,train,undertaking,level,axle"]
    for n in range(PAST_ALARMS):
        at = (clock.now() - timedelta(days=3, hours=7 * n)).isoformat()
        said = "szajol-hotbox", f"{s.values['serial']}-{n}", at, "odd", 10_001 + 2 * n, UNDERTAKING
        rows.append(",".join(map(str, (*said, "yellow", 1 + n % 80))))
    s.write_file(".past.csv", "\n".join(rows))
    s.look(None, "import {file}.past.csv --dry-run", "doctor", "evidence key", "archive list")
    s.look(None, "period --from {first} --to {last}", "prune --dry-run")
    s.look(None, "export --format xes --out {file}.xes --from {first} --to {last}")
    # These go through the whole register by their nature. The part `audit` has a large one.
    if s.whole_record:
        s.look(None, "audit", "evidence checkpoints", "archive move --older-than 3000 --dry-run")
        s.run("backup {file}.backup")
        s.run("restore {file}.backup --data {file}.restored")


TOURS = (on_an_alarm, on_detectors, on_rules, on_accounts, on_the_register)
