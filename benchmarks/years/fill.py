"""Copies the sample's rows in bulk SQL, under other days, detectors, trains and wagons.

Rows and indexes have their real size and shape. The hashes are not made anew, so the journal's
chain is not sound: `registers.fill_register` makes a register for the audit.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Column, Connection, LargeBinary, Table, Text

from benchmarks.registers import PASSAGE, base36
from benchmarks.years.sample import FLEET, HANDOVER, READING_ID, TRAIN_START, Rows, Sample, record
from common.names import fold
from register import clock
from register.intake import analysis, compositions
from register.journals import journal
from register.tables import whole_schema
from review import index
from rulebook.rules.loading import PACKAGED_SITES, load_sites
from tests.support.alarms import UNDERTAKING
from tests.support.server import Server

YEARS, UNDERTAKINGS, TRAIN_NUMBERS = 10, 20, 1000
# Our assumptions: how many detectors a train passes, and how much is still to be signed off.
DETECTORS_PASSED, UNSIGNED_DAYS = 8, 365
# It has no past, so that a search for its alarms finds none.
NEW_DETECTOR = "new-hotbox"
# Invented, so that Wayside has to grade every bearing. Szajol's detector names its own levels.
_LIMITS = "".join(
    f'\n[[limits]]\nlevel = "{level}"\nquantity = "{quantity}"\n{band}\nclause = "003 §5.1"\n'
    for level, quantity, band in (
        ("yellow", "bearing_above_ambient_k", "at_least = 70\nbelow = 90"),
        ("red", "bearing_above_ambient_k", "at_least = 90"),
        ("yellow", "bearing_side_difference_k", "at_least = 60"),
    )
)

_AT_ONCE = 500
_TABLES = whole_schema().tables
_OF_CASES = (
    *("cases", "terms", "journal", "books", "outbox", "run_members", "histories", "reviews"),
    *("checkpoints", "troubles", "refused_messages", "passages", "sightings"),
)
# Each copy adds a step to these, which all count from 1 in the sample.
_COUNTERS = {
    "journal": ("journal.position", "books.position", "checkpoints.position"),
    "books": ("books.number",),
    "passages": ("passages.number", "sightings.passage"),
    "refused_messages": ("refused_messages.number",),
    "compositions": ("compositions.number",),
}
_DAY = r"\b\d{4}-\d\d-\d\d(?=[ T]\d\d:)"


@dataclass(frozen=True)
class Size:
    cases: int = 100_000
    detectors: int = 200
    trains_a_day: int = 150
    days_kept: int = 14
    # Sets of wagons that run together.
    fleets: int = 2000

    @property
    def readings(self) -> int:
        return self.detectors * self.trains_a_day * self.days_kept


def write_sites(data: Path, size: Size) -> list[str]:
    """Copies of Szajol's, as many as the packaged ones fall short. Returns all but the new one."""
    packaged, text = list(load_sites()), (PACKAGED_SITES / "szajol-hotbox.toml").read_text()
    own = [f"hotbox-{n:03}" for n in range(len(packaged), size.detectors)]
    (data / "sites").mkdir(parents=True)
    for id in (*own, NEW_DETECTOR):
        copy = text.replace('"szajol-hotbox"', f'"{id}"')
        (data / "sites" / f"{id}.toml").write_text(copy + _LIMITS)
    return packaged + own


def wagon(fleet: int, place: int) -> str:
    """The number of a wagon that a filled register knows."""
    return f"3180{fleet:04}{place:04}"


def filled(data: Path, size: Size) -> Path:
    """A data folder on SQLite. One that is there already is used as it is."""
    server = Server(data)
    if not data.exists():
        fill(server, record(), size, write_sites(data, size))
    # Else a change of the code would have the server judge every case afresh while it is timed.
    with server.register() as database, database.writing() as db:
        index.set_progress(db, journal.head(db)[0])
    return data


def fill(server: Server, sample: Sample, size: Size, detectors: list[str]) -> None:
    """The server's register must be new."""
    rows, now = sample.rows, clock.now()
    (server.data / "signing-key.pem").touch(0o600)
    (server.data / "signing-key.pem").write_bytes(sample.signing_key)
    [clean] = [row for row in rows["passages"] if row["passage"] == READING_ID]
    of_reading = {
        "passages": [clean],
        "sightings": [row for row in rows["sightings"] if row["passage"] == clean["number"]],
    }
    of_cases = {t: [r for r in rows[t] if r not in of_reading.get(t, ())] for t in _OF_CASES}
    rounds, filled = size.cases // len(rows["cases"]), [*_OF_CASES, "compositions"]
    trains = size.detectors * size.trains_a_day // DETECTORS_PASSED * compositions.KEPT_FOR.days
    named = partial(_named, detectors, size.fleets)
    with server.register() as database, database.engine.connect() as db:
        _begin_loading(db, filled)
        for name in ("rules", "upgrades", "large_payloads"):
            _Copier(db, rows).copy({name: rows[name]}, [{"n": 0}], {})
        copier = _Copier(db, rows)
        ten_years = _copies(0, rounds, now - timedelta(days=2), timedelta(days=365 * YEARS))
        copier.copy(of_cases, named(ten_years, 1), _marks(rows, minutes=False))
        kept = _copies(rounds, size.readings, now, timedelta(days=size.days_kept, hours=-2))
        copier.copy(of_reading, named(kept, DETECTORS_PASSED), _marks(rows))
        week = named(_copies(0, trains, now, compositions.KEPT_FOR), 1)
        copier.copy({"compositions": rows["compositions"]}, week, _marks(rows))
        reviews = _TABLES["reviews"]
        reviewed = reviews.c.opened_at < now - timedelta(days=UNSIGNED_DAYS)
        db.execute(reviews.update().where(reviewed), {"signed_off": True})
        analysis.remember(db, analysis.heads(db), {})
        index.set_progress(db, journal.head(db)[0])
        _end_loading(db, filled)


def _copies(first: int, count: int, end: datetime, span: timedelta) -> Iterator[Any]:
    return ((first + n, end - span * (count - n) / count) for n in range(count))


def _named(
    detectors: list[str], fleets: int, copies: Iterator[Any], passed: int
) -> list[dict[str, Any]]:
    """What each copy has in the place of each mark."""
    return [
        {
            "n": n,
            "day": f"{at:%Y-%m-%d}",
            "minute": f"{at:%H:%M}",
            "id": f"{at:%y%m%d}-{base36(n)[:4]}",
            "serial": f"{n:016}",
            "detector": detectors[n % len(detectors)],
            "train": str(1000 + n // passed % TRAIN_NUMBERS),
            "fleet": f"3180{n // passed % fleets:04}",
            "undertaking": (name := f"Cargo {n % UNDERTAKINGS}"),
            "folded": fold(name),
        }
        for n, at in copies
    ]


def _marks(rows: Rows, minutes: bool = True) -> dict[str, str]:
    """By pattern: what replaces it in the sample. A name in ‹› is a column of the copies."""
    ids = {case["id"]: f"{case['id'][0]}‹id›{n}" for n, case in enumerate(rows["cases"])}
    detectors = "|".join(load_sites())
    return ids | {
        rf"{_DAY}([ T])\d\d:\d\d" if minutes else _DAY: r"‹day›\1‹minute›" if minutes else "‹day›",
        f"{PASSAGE}|{READING_ID}|{HANDOVER}": "‹serial›",
        rf"\b({detectors})\b": "‹detector›",
        rf"\b{TRAIN_START}(?=\d\b)": "‹train›",
        FLEET: "‹fleet›",
        UNDERTAKING: "‹undertaking›",
        fold(UNDERTAKING): "‹folded›",
    }


class _Copier:
    def __init__(self, db: Connection, sample: Rows) -> None:
        self._db, self._sqlite = db, db.dialect.name == "sqlite"
        self._steps = {name: len(sample[t]) for t, names in _COUNTERS.items() for name in names}

    def copy(self, rows: Rows, copies: list[dict[str, Any]], marks: dict[str, str]) -> None:
        self._stage("copies", copies, {"n": "BIGINT PRIMARY KEY"})
        for name, own in rows.items():
            if not own:
                continue
            table = _TABLES[name]
            marked = [{c: _marked(value, marks) for c, value in row.items()} for row in own]
            blobs = {c.name: self._type(c) for c in table.c if isinstance(c.type, LargeBinary)}
            self._stage("sample", marked, blobs)
            values = ", ".join(self._value(table, column, marked) for column in table.c)
            names = ", ".join(f'"{column.name}"' for column in table.c)
            # A few at a time, so that the rows lie on disk in about the order of their time.
            for first in range(copies[0]["n"], copies[-1]["n"] + 1, _AT_ONCE):
                self._db.exec_driver_sql(
                    f"INSERT INTO {name} ({names}) SELECT {values} FROM copies c"
                    f" CROSS JOIN sample s WHERE c.n >= {first} AND c.n < {first + _AT_ONCE}"
                )
            self._db.exec_driver_sql("DROP TABLE sample")
        self._db.exec_driver_sql("DROP TABLE copies")

    def _value(self, table: Table, column: Column[Any], rows: list[dict[str, Any]]) -> str:
        value = f's."{column.name}"'
        texts = "".join(text for row in rows if isinstance(text := row[column.name], str))
        for mark in set(re.findall("‹(\\w+)›", texts)):
            value = f"replace({value}, '‹{mark}›', c.\"{mark}\")"
        if step := self._steps.get(f"{table.name}.{column.name}"):
            return f"CAST({value} AS BIGINT) + c.n * {step}"
        # SQLite converts by itself, and keeps times as text.
        plain = self._sqlite or isinstance(column.type, Text)
        return value if plain else f"CAST({value} AS {self._type(column)})"

    def _type(self, column: Column[Any]) -> str:
        return column.type.compile(self._db.dialect)

    def _stage(self, name: str, rows: list[dict[str, Any]], types: dict[str, str]) -> None:
        columns = ", ".join(f'"{column}" {types.get(column, "TEXT")}' for column in rows[0])
        self._db.exec_driver_sql(f"CREATE TEMPORARY TABLE {name} ({columns})")
        cursor: Any = self._db.connection.cursor()
        if self._sqlite:
            places = ", ".join("?" * len(rows[0]))
            cursor.executemany(f"INSERT INTO {name} VALUES ({places})", map(_values, rows))
            return
        with cursor.copy(f"COPY {name} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(_values(row))
        cursor.execute(f"ANALYZE {name}")


def _values(row: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(row.values())


def _marked(value: Any, marks: dict[str, str]) -> Any:
    for pattern, mark in marks.items() if isinstance(value, str) else ():
        value = re.sub(pattern, mark, value)
    return value


def _begin_loading(db: Connection, names: list[str]) -> None:
    """With no log of the changes, and no indexes until the end."""
    if db.dialect.name == "sqlite":
        for setting in ("journal_mode=OFF", "synchronous=OFF", "cache_size=-500000"):
            db.exec_driver_sql(f"PRAGMA {setting}")
        db.exec_driver_sql("BEGIN")
    else:
        db.exec_driver_sql("SET LOCAL maintenance_work_mem = '500MB'")
        db.exec_driver_sql(f"TRUNCATE {', '.join(names)}")
    for each in (each for name in names for each in _TABLES[name].indexes):
        each.drop(db)


def _end_loading(db: Connection, names: list[str]) -> None:
    for each in (each for name in names for each in _TABLES[name].indexes):
        each.create(db)
    if db.dialect.name != "sqlite":
        for name in ("passages", "refused_messages", "compositions"):
            sequence = f"pg_get_serial_sequence('{name}', 'number')"
            db.exec_driver_sql(f"SELECT setval({sequence}, max(number)) FROM {name}")
    db.commit()
    if db.dialect.name != "sqlite":
        # As autovacuum would have, over the years.
        db.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM ANALYZE")
