"""Every row that a real server wrote for a little of each kind of work."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import registers
from register import clock
from register.health import watchdog_findings
from register.intake import analysis
from register.tables import whole_schema
from tests.support.alarms import UNDERTAKING, alarm
from tests.support.browser import Client
from tests.support.gateway import Gateway
from tests.support.server import Server
from tests.support.waiting import eventually

# The copies put others in the place of these.
TRAIN_START, FLEET, HANDOVER = "7777", "31809999", "feedfacefeedface"
READING_ID = "reading-of-the-sample"
WAGONS_IN_A_TRAIN = 20

Rows = dict[str, list[dict[str, Any]]]


@dataclass
class Sample:
    # Three alarms and a fault, with a handover, a refused message and a finding of the watchdog.
    rows: Rows
    signing_key: bytes


def clean_passage(fleet: str = FLEET, **more: Any) -> dict[str, Any]:
    vehicles = [
        {"vehicle": f"{fleet}{n:04}", "first_axle": 4 * n + 1}
        | {f"bearing_{side}_c": [31.5, 32, 30.5, 33] for side in ("left", "right")}
        for n in range(WAGONS_IN_A_TRAIN)
    ]
    # A detector whose bearings all read alike is taken to be stuck.
    vehicles[0]["bearing_left_c"] = [34, 29, 31, 35.5]
    return alarm(findings=[], measurements=vehicles, ambient_c=12, **more)


def composition(train: str) -> dict[str, Any]:
    vehicles = [{"vehicle": f"{FLEET}{n:04}", "axles": 4} for n in range(WAGONS_IN_A_TRAIN)]
    return {"train": train, "undertaking": UNDERTAKING, "vehicles": vehicles}


def record() -> Sample:
    with TemporaryDirectory() as folder, closing(Gateway()) as gateway:
        data = Path(folder, "data")
        with (
            Server(data, signalling__url=gateway.url, review__checkpoint_every=0.5) as server,
            closing(sqlite3.connect(data / "register.db")) as db,
        ):
            db.row_factory = lambda cursor, row: dict(sqlite3.Row(cursor, row))
            _work(server)
            eventually(lambda: registers.all_archived(db) and _analysed(server), 300, 0.3)
            db.execute("BEGIN")
            rows = {
                name: db.execute(f"SELECT * FROM {name}").fetchall()
                for name in whole_schema().tables
            }
        return Sample(rows, (data / "signing-key.pem").read_bytes())


def _work(server: Server) -> None:
    def post(who: str, path: str, **body: object) -> Any:
        answer = server.call(who, "POST", f"/api/v1/{path}", json=body)
        assert answer.is_success, answer.text
        return answer.json()

    plays = registers.hot_box, registers.missed_stop, registers.overload
    for digit, play in zip("135", plays, strict=True):
        id = play(server, TRAIN_START + digit, f"{FLEET}000{digit}")
    fault = post("Szajol", "detectors/szajol-hotbox/faults", description="Display dark")["id"]
    post("Szajol", f"faults/{fault}/reports", type="fault_reported", taken_by="Dispatcher")
    post("Szajol", f"faults/{fault}/reports", type="repaired", reported_by="Fitter", work="Fuse")
    with Client(server, "Szajol") as console:
        console.submit("/handover", id=HANDOVER, note="Nothing to add")
        # A person has at most one that waits, so the copies must have ended.
        console.submit(f"/handover/{HANDOVER}/withdraw")
    assert server.send({"detector": "szajol-hotbox"}).status_code == 422
    with server.register() as database, database.writing() as db:
        db.exec_driver_sql("UPDATE refused_messages SET seen_by = 'Szajol', seen_at = received_at")
        for change in (watchdog_findings.begin, watchdog_findings.end):
            change(db, id, "stuck", clock.now())
    train = TRAIN_START + "7"
    post("traffic_system", "compositions", **composition(train))
    post("detector", "alarms", **clean_passage(passage=READING_ID, train={"number": train}))


def _analysed(server: Server) -> bool:
    with server.register() as database, database.reading() as db:
        return analysis.cursor(db).passage == analysis.heads(db).passage
