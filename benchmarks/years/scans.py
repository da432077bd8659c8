"""Finds statements that read far more than they return.

A server that records its SQL is taken through its daily work. Each statement is then run again,
and the database counts what it did. A plan alone would not show a search by an index that fits
nearly every row.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection

from benchmarks import registers
from benchmarks.years import recording
from benchmarks.years.fill import NEW_DETECTOR
from benchmarks.years.sample import clean_passage, composition
from register import clock
from register.intake import analysis
from register.journals import journal
from review import index
from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.server import Server
from tests.support.waiting import eventually

# So that the watchdog makes a round meanwhile.
_SETTINGS = {"watchdog__interval": 1, "review__checkpoint_every": 0.5}
# SQLite counts its instructions. It needs at least so many to pass a row, and so many to give one.
_TO_PASS_A_ROW, _TO_GIVE_A_ROW = 4, 40

_TRAIN, _FLEET = "10011", "31800001"
_LAST_YEAR = (clock.now() - timedelta(days=400)).date()
_DAY = f"first_day={_LAST_YEAR}&last_day={_LAST_YEAR}"
_SEARCHES = (
    *("", f"train={_TRAIN}", f"wagon={_FLEET}0001", "train=99999999", "level=yellow", "level=red"),
    *("detector=szajol-hotbox", f"detector={NEW_DETECTOR}"),
    *("detector=szajol-hotbox&level=yellow", f"detector={NEW_DETECTOR}&level=yellow"),
)
PAGES = {
    "line_dispatcher": [
        *("/", "/handover", "/books", "/lines", "/detectors", "/detectors/szajol-hotbox"),
        *(f"/wagons?number={_FLEET}0001", f"/search?{_DAY}", f"/search?{_DAY}&level=yellow"),
        *(f"/search?{asked}" for asked in _SEARCHES),
    ],
    "Szajol": ["/", "/handover", "/books", f"/books?day={_LAST_YEAR}", "/raise"],
    "undertaking": ["/", *(f"/search?{asked}" for asked in _SEARCHES)],
    "auditor": [
        *("/review", "/reports", f"/reports?{_DAY}", f"/review?{_DAY}", f"/review?train={_TRAIN}"),
        *(f"/review?status={status}" for status in ("waiting", "signed_off", "open")),
        *("/review?finding=breach", f"/review?subject={NEW_DETECTOR}"),
    ],
    "admin": ["/accounts"],
}
API = {
    "line_dispatcher": [
        *(f"/api/v1/alarms?{asked}" for asked in ("", "closed=false", "closed=true")),
        *(f"/api/v1/alarms?closed=false&{a}" for a in ("level=yellow", "detector=szajol-hotbox")),
        *(f"/api/v1/{kind}" for kind in ("faults", "faults?closed=false", "outages", "advisories")),
        *("/api/v1/refused-messages", "/api/v1/troubles", "/api/v1/detectors", "/metrics"),
        "/api/v1/detectors/szajol-hotbox/passages",
    ],
    "undertaking": ["/api/v1/alarms?closed=false"],
}


class Work(NamedTuple):
    # About how many rows it went through beside those that it returned.
    rows: int
    caller: str
    sql: str


def work_of_each_statement(data: Path, settings: dict[str, Any]) -> list[Work]:
    """The heaviest first."""
    server = Server(data, **settings | _SETTINGS)
    server.program = sys.executable, "-m", recording.__name__
    with server:
        _daily_work(server)
    heaviest: dict[str, Work] = {}
    with server.register() as database, database.engine.connect() as db:
        for sql, values, caller in _recorded(server):
            work = Work(rows_passed_over(db, sql, values), caller, sql)
            heaviest[sql] = max(work, heaviest.get(sql, work))
    return sorted(heaviest.values(), reverse=True)


def rows_passed_over(db: Connection, sql: str, values: Any = ()) -> int:
    """Runs the statement, and undoes it."""
    rows = (_in_sqlite if db.dialect.name == "sqlite" else _in_postgres)(db, sql, values)
    db.rollback()
    return rows


def _daily_work(server: Server) -> None:
    for who, path in (("traffic_system", "compositions"), ("detector", "alarms")):
        warm = clean_passage(_FLEET, train={"number": _TRAIN})
        warm["measurements"][3]["bearing_left_c"][0] = 75
        body = composition(_TRAIN) if path == "compositions" else warm
        assert server.call(who, "POST", f"/api/v1/{path}", json=body).is_success
    closed = registers.hot_box(server, _TRAIN, f"{_FLEET}0001")
    unnumbered = server.raise_alarm(alarm(train={"number": None}))
    server.report(unnumbered, "Szajol", "train_identified", train="10023")
    server.report(unnumbered, "Szajol", "train_stopped", place="Szajol")
    server.report(unnumbered, "Szajol", "train_identified", train="10025")
    server.raise_alarm(alarm(train={"number": None}))
    server.send({"detector": "unknown"})
    for who, paths in PAGES.items():
        with Client(server, who) as console:
            own = {"auditor": [f"/review/{closed}"], "Szajol": [f"/cases/{unnumbered}"]}
            for path in (*paths, *own.get(who, ())):
                assert console.get(path, follow_redirects=True).status_code == 200, (who, path)
    for who, paths in API.items():
        for path in paths:
            assert server.call(who, "GET", path).status_code == 200, (who, path)
    with server.register() as database:
        with database.reading() as db:
            position = journal.head(db)[0]

        def jobs_have_caught_up() -> bool:
            with database.reading() as db:
                analysed = analysis.cursor(db).passage == analysis.heads(db).passage
                return analysed and index.progress(db) >= position

        eventually(jobs_have_caught_up, timeout=300, pause=0.3)


def _recorded(server: Server) -> Iterator[tuple[str, Any, str]]:
    path = server.data.parent / recording.FILE
    with path.open("rb") as file, suppress(EOFError):
        while True:
            yield pickle.load(file)
    path.unlink()


def _in_sqlite(db: Connection, sql: str, values: Any) -> int:
    driver: Any = db.connection.driver_connection
    tens = []
    db.exec_driver_sql("BEGIN")
    driver.set_progress_handler(lambda: tens.append(None), 10)
    returned = len(driver.execute(sql, values).fetchall())
    driver.set_progress_handler(None, 0)
    return max(10 * len(tens) - _TO_GIVE_A_ROW * min(returned, 500), 0) // _TO_PASS_A_ROW


def _in_postgres(db: Connection, sql: str, values: Any) -> int:
    explain = f"EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) {sql}"
    plan = db.exec_driver_sql(explain, values).scalar_one()[0]["Plan"]
    # A walk through a whole index shows only in the pages that it read.
    pages = plan["Shared Hit Blocks"] + plan["Shared Read Blocks"]
    return int(max(_rows_read(plan), pages) - min(plan["Actual Rows"], 500))


def _rows_read(plan: dict[str, Any]) -> float:
    own = (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0)) * plan["Actual Loops"]
    return max([own, *map(_rows_read, plan.get("Plans", ()))])
