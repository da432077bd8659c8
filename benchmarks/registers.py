"""Makes a register with any number of closed cases.

A few alarms are taken through a real server, and then copied under new ids, train numbers and
days. So the journals and histories have their real size and shape, and the chain is sound.
"""

import json
import sqlite3
import zlib
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from temporalio.api.history.v1 import History

from register.delivery.inbox import WorkflowNote
from register.intake import analysis
from register.journals.hash_chain import case_seal, digest, link, row_digest
from review import index, notes
from review.evidence import checkpoints, keys
from states.kinds import restore
from states.transaction import advance
from tests.support.alarms import alarm
from tests.support.server import Server
from tests.support.waiting import eventually
from wayside.settings import Settings
from wayside.storage import open_register

TRAIN, PASSAGE = "77771", "passage-0000000"
CASES_PER_CHECKPOINT = 10
DAYS = 1000
# In a larger register the histories are not made fit for a replay, which would take too long.
MOST_REPLAYABLE = 50

_OF_A_CASE = ("terms", "passages", "reviews")


def fill_register(data, cases, histories=True, samples=None):
    """Writes `cases` closed alarms, from the last 1,000 days, to a new SQLite register in `data`.

    Without `histories` it is several times quicker and smaller. `samples` is the result of an
    earlier `record_samples`. Returns the ids, oldest first.
    """
    samples = samples or record_samples()
    settings = Settings(data=Path(data))
    with open_register(settings):
        signer = keys.load_signer(settings.key_file, create=True)
    with closing(sqlite3.connect(settings.data / "register.db")) as db, db:
        db.execute("PRAGMA synchronous=OFF")
        db.execute("PRAGMA cache_size=-200000")
        copier, ids, signed = _Copier(db, histories, cases <= MOST_REPLAYABLE), [], []
        for sample in samples:
            _insert(db, "rules", sample["rules"], "INSERT OR IGNORE")
        for number in range(cases):
            days_ago = 2 + (cases - 1 - number) * DAYS // max(cases, DAYS)
            ids.append(copier.copy(samples[number % len(samples)], number, days_ago))
            if number % CASES_PER_CHECKPOINT == 0 or number == cases - 1:
                signed.append(checkpoints.signed(signer, copier.position, copier.hash))
        rows = [{"position": c.position, "key": c.key, "body": c.model_dump_json()} for c in signed]
        _insert(db, "checkpoints", rows)
        _insert(db, "review_progress", [{"edition": index.edition(), "position": copier.position}])
    # A real register of this age has long been through the advisory checks.
    with open_register(settings) as database, database.writing() as register:
        analysis.remember(register, analysis.heads(register), {})
    settings.checkpoint_file.write_text("".join(f"{row['body']}\n" for row in rows))
    return ids


def record_samples():
    """Every row of three alarms that a real server took from detection to closing."""
    with TemporaryDirectory() as folder:
        data = Path(folder, "data")
        with Server(data) as server, closing(sqlite3.connect(data / "register.db")) as db:
            db.row_factory = lambda cursor, row: dict(sqlite3.Row(cursor, row))
            ids = [play(server) for play in (hot_box, missed_stop, overload)]
            eventually(lambda: all_archived(db), timeout=300, pause=0.3)
            return [_rows_of(db, id) for id in ids]


def _raise(server, train, wagon, *what):
    message = alarm(*what, train={"number": train}, passage=PASSAGE)
    message["findings"][0]["vehicle"] = wagon
    return server.raise_alarm(message)


def _finish(server, id, reporting_point, place):
    server.report(id, reporting_point, "acknowledged")
    server.inform_chain(id, reporting_point)
    server.clear(id, place)
    assert server.report(id, place, "released")["state"] == "closed"
    return id


def hot_box(server, train=TRAIN, wagon=None):
    return _finish(server, _raise(server, train, wagon), "Szajol", "Szajol")


def missed_stop(server, train=TRAIN, wagon=None):
    id = _raise(server, train, wagon, "fuzesabony-hotbox")
    server.report(id, "Kál-Kápolna", "stop_missed", place="Kál-Kápolna")
    return _finish(server, id, "Füzesabony", "Nagyút")


def overload(server, train=TRAIN, wagon=None):
    return _finish(
        server, _raise(server, train, wagon, "szob-scale", "R3"), "Nagymaros", "Nagymaros"
    )


def all_archived(db):
    return db.execute(
        "SELECT (SELECT max(position) FROM journal) = (SELECT position FROM review_progress)"
        " AND NOT EXISTS (SELECT 1 FROM archive_queue JOIN cases ON id = case_id WHERE closed)"
        " AS done"
    ).fetchone()["done"]


def _rows_of(db, id):
    def rows(query, *values):
        return db.execute(query, values or [id]).fetchall()

    sample = {name: rows(f"SELECT * FROM {name} WHERE case_id = ?") for name in _OF_A_CASE}
    [case] = rows("SELECT * FROM cases WHERE id = ?")
    journal = rows("SELECT * FROM journal WHERE case_id = ? ORDER BY position")
    for row in journal:
        row["books"] = rows("SELECT * FROM books WHERE position = ?", row["position"])
    runs = rows("SELECT * FROM histories WHERE case_id = ?")
    return sample | {
        "case": case,
        "rules": rows("SELECT * FROM rules WHERE hash = ?", case["rules"]),
        "journal": journal,
        "notes": rows("SELECT * FROM journal WHERE case_id = ?", notes.PREFIX + id),
        "runs": {run["run_id"]: zlib.decompress(run["body"]) for run in runs},
    }


class _Copier:
    def __init__(self, db, histories, replayable):
        self.db, self.histories, self.replayable = db, histories, replayable
        self.position, self.hash, self.lines = 0, "", Counter()

    def copy(self, sample, number, days_ago):
        case = sample["case"]
        first = datetime.fromisoformat(case["opened_at"]).replace(tzinfo=UTC).date()
        back, day = timedelta(days=days_ago), timedelta(days=1)
        id, train = f"A{first - back:%y%m%d}-{base36(number)}", str(10_001 + number * 2 % 60_000)
        # Each is as long as what it replaces, or a history's lengths would no longer be right.
        self.swaps = [
            (case["id"], id),
            (f'"{TRAIN}"', f'"{train}"'),
            (PASSAGE, f"passage-{number:07}"),
            *((str(old), str(old - back)) for old in (first, first + day)),
        ]

        def copied(row):
            return {
                name: train if value == TRAIN else self._swap(value) for name, value in row.items()
            }

        case = copied(case)
        _insert(self.db, "cases", [case])
        for table in _OF_A_CASE:
            rows = [copied(row) for row in sample[table]]
            _insert(self.db, table, [r | {"number": None} if "number" in r else r for r in rows])
        self._append(id, sample["journal"], case_seal(case))
        if self.histories:
            self._archive(id, sample, back)
        return id

    def _swap(self, value):
        if isinstance(value, str):
            for old, new in self.swaps:
                value = value.replace(old, new)
        return value

    def _append(self, stream, rows, seal=None):
        chained, lines = [], []
        bodies = self._swap("\n".join(row["body"] for row in rows)).split("\n")
        for row, body in zip(rows, bodies, strict=True):
            self.position += 1
            sealed = seal if row is rows[-1] else None
            self.hash = link(self.hash, self.position, row_digest(stream, body, sealed))
            chained.append((self.position, stream, row["event_id"], body, sealed, self.hash))
            for line in row.get("books", ()):
                book = line["station"], line["book"]
                self.lines[book] += 1
                lines.append((*book, self.lines[book], self._swap(line["at"]), self.position))
        self.db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?)", chained)
        self.db.executemany("INSERT INTO books VALUES (?, ?, ?, ?, ?)", lines)

    def _archive(self, id, sample, back):
        latest = {json.loads(row["body"])["data"]["run"]: row for row in sample["notes"]}
        for run, body in sample["runs"].items():
            was = sha256(body).hexdigest()
            for old, new in self.swaps:
                body = body.replace(old.encode(), new.encode())
            history = History.FromString(body)
            for event in history.events:
                _date_back(event, int(back.total_seconds()))
            if self.replayable:
                _renew_digests(history)
            body = history.SerializeToString()
            row = {"case_id": id, "run_id": run, "body": zlib.compress(body, 1)}
            _insert(self.db, "histories", [row])
            note = latest[run]["body"].replace(was, sha256(body).hexdigest())
            self._append(notes.PREFIX + id, [latest[run] | {"body": note}])


def _date_back(event, seconds):
    event.event_time.seconds -= seconds
    if event.HasField("marker_recorded_event_attributes"):
        # A local activity's marker sets the workflow's clock.
        [payload] = event.marker_recorded_event_attributes.details["data"].payloads
        marker = json.loads(payload.data)
        marker["complete_time"]["seconds"] -= seconds
        payload.data = json.dumps(marker).encode()


def _renew_digests(history):
    """Each note has a digest of the state, which the new ids and days have changed."""
    [loaded] = [
        json.loads(payload.data)
        for event in history.events
        for detail in event.marker_recorded_event_attributes.details.values()
        for payload in detail.payloads
        if payload.data.startswith(b'{"kind"')
    ]
    case = restore(loaded["kind"], loaded["state"], loaded["rules"])
    for event in history.events:
        request = event.workflow_execution_update_accepted_event_attributes.accepted_request
        for payload in request.input.args.payloads:
            note = WorkflowNote.model_validate_json(payload.data)
            if note.follows == case.state.seq:
                state = advance(case, note.event, note.at, case.copy)[0].state_json()
                payload.data = payload.data.replace(note.digest.encode(), digest(state).encode())
                case = case.from_json(state, case.rules)


def base36(number):
    return "".join("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[number // 36**n % 36] for n in range(5))


def _insert(db, table, rows, verb="INSERT"):
    if rows:
        names = list(rows[0])
        marks = ", ".join(f":{name}" for name in names)
        db.executemany(f"{verb} INTO {table} ({', '.join(names)}) VALUES ({marks})", rows)
