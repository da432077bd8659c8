import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from common.errors import BadInput
from common.text import verbatim
from register.journals import journal, restores, setup_log
from tests.support.alarms import actor
from tests.support.archiving import move_register, register_in, review
from tests.support.played_register import PlayedRegister
from tests.support.postgres import Postgres
from tests.support.reviewer import run
from wayside.refusals import Refusal
from wayside.services.review import feed


def read(data, who="auditor", after=None, limit=7, pages=10_000):
    """The events, and the cursor to go on from."""
    events = []
    with register_in(data) as database:
        for _ in range(pages):
            with database.reading() as db:
                page = feed.page(db, actor(who), after, limit, data / "archives")
            assert len(page.events) <= limit
            events, after = events + page.events, str(page.next)
            if not page.events:
                break
    return events, after


def positions(events):
    return [row.position for row, _ in events]


def archive(data):
    assert run("archive", "move", "--older-than", 1, "--data", data).exit_code == 0


@pytest.fixture(params=["sqlite", "postgresql"])
def on_each_database(request, march):
    if request.param == "sqlite":
        yield march
    else:
        with Postgres() as postgres:
            move_register(march, postgres.fresh_url())
            yield march


def test_archiving_between_two_pages_loses_and_doubles_nothing(on_each_database):
    review(data := on_each_database)
    whole, own = read(data, limit=1000)[0], read(data, "undertaking", limit=1000)[0]
    start, cursor = read(data, pages=3)
    archive(data)
    events = start + read(data, after=cursor, limit=50)[0]
    assert positions(events) == list(range(1, len(events) + 1))
    assert [entry for _, entry in events[: len(whole)]] == [entry for _, entry in whole]
    assert events[-1][1].kind == "moved"
    again = read(data, "undertaking", limit=50)[0]
    assert [entry for _, entry in again[: len(own)]] == [entry for _, entry in own]


def test_a_reader_that_follows_two_writers_gets_each_row_once(on_each_database):
    data = on_each_database

    def write():
        with register_in(data) as database:
            for _ in range(25):
                with database.writing() as db:
                    setup_log.add(db, actor("admin"), verbatim("A change"))

    seen, cursor = read(data, "admin", "now")
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write) for _ in range(2)]
        last_round = False
        while not last_round:
            last_round = all(each.done() for each in writers)
            events, cursor = read(data, "admin", cursor, limit=3)
            seen += events
    assert [each.exception() for each in writers] == [None, None]
    assert positions(seen) == list(range(seen[0][0].position, seen[0][0].position + 50))


def test_a_missing_archive_file_is_named_and_skipped_only_on_request(march):
    review(march)
    archive(march)
    shutil.rmtree(march / "archives")
    with pytest.raises(Refusal, match="is not in the folder of archives") as refused:
        read(march)
    assert refused.value.status == 409
    events, _ = read(march, after=refused.value.members["next"], pages=1)
    assert events[0][0].subject == "A4"


def test_a_cursor_from_before_a_restore(march, tmp_path):
    backup = shutil.copytree(march, tmp_path / "backup")
    kept, old = read(march, limit=1000)
    with register_in(march) as database:
        PlayedRegister(database).report("A4", "Füzesabony", "acknowledged")
    lost, cursor = read(march, after=old)
    with register_in(backup) as database:
        with database.writing() as db:
            restores.add(db, kept[-1][1].at)
        for _ in range(5):
            PlayedRegister(database).report("A4", "Füzesabony", "note", text="Since the restore")
    with pytest.raises(Refusal, match="restored from a backup") as refused:
        read(backup, after=cursor)
    assert (refused.value.status, refused.value.members) == (410, {"next": old})
    new, _ = read(backup, after=old)
    assert new[0][1].kind == "restored" and positions(new)[0] == positions(lost)[0]
    assert {row.hash for row, _ in new}.isdisjoint(row.hash for row, _ in lost)
    assert read(backup, "Szajol", old)[0][0][1].kind == "restored"


def test_a_cursor_of_no_row_is_refused(march):
    with pytest.raises(Refusal, match="another register"):
        read(march, after="5-0123456789ab-0")
    with pytest.raises(BadInput, match="after: "):
        read(march, after="yesterday")
    assert read(march, after="now") == ([], read(march, limit=1000)[1])


def test_each_role_gets_only_what_it_may_read(march):
    review(march)
    with register_in(march) as database, database.writing() as db:
        setup_log.add(db, actor("admin"), journal.entries_of(db, "A1")[0].text)

    def subjects(who):
        return {row.subject for row, _ in read(march, who, limit=1000)[0]}

    alarms = {f"A{number}" for number in range(1, 8)}
    assert subjects("Szajol") == {*alarms, "F1"}
    assert subjects("admin") == {*alarms, "set-up"}
    assert "review/A1" in subjects("auditor") and "set-up" not in subjects("auditor")
    assert (subjects("undertaking"), subjects("other_undertaking")) == (alarms - {"A4"}, {"A4"})
    with pytest.raises(Refusal, match="may not"):
        read(march, "detector")


def test_an_undertaking_that_is_named_late_gets_its_projection_from_the_start(tmp_path):
    with register_in(tmp_path) as database:
        r = PlayedRegister(database)
        id = r.open(train={"undertaking": "Another Rail"})
        r.report(id, "Szajol", "train_stopped", place="Szajol")
        r.report(id, "other_undertaking", "inspected", axles=[12], outcome="fit", findings="Secret")
        nothing, cursor = read(tmp_path, "undertaking")
        number = r.case(id).alarm.train.number
        r.report(id, "Szajol", "train_identified", train=number, undertaking="Example Cargo")
    events, cursor = read(tmp_path, "undertaking", cursor, limit=2)
    assert not nothing and events[0][1].kind == "opened"
    assert positions(events) == sorted(set(positions(events)))
    assert events == read(tmp_path, "undertaking", limit=1000)[0]
    assert any(entry.data.get("type") == "inspected" for _, entry in events)
    assert not any("Secret" in entry.model_dump_json() for _, entry in events)
    assert read(tmp_path, "other_undertaking")[0] == []


@pytest.mark.parametrize("read_before", [True, False])
@pytest.mark.parametrize("back_by", ["train_identified", "corrected"])
def test_an_undertaking_that_gets_an_alarm_back_gets_all_of_it(tmp_path, back_by, read_before):
    with register_in(tmp_path) as database:
        r = PlayedRegister(database)
        id = r.open(train={"number": "501", "undertaking": "Example Cargo"})
        cursor = read(tmp_path, "undertaking")[1] if read_before else None
        r.report(id, "Szajol", "train_identified", train="501", undertaking="Another Rail")
        slip = r.case(id).state.facts[-1].seq
        r.report(id, "Szajol", "train_stopped", place="Szajol")
        nothing, cursor = read(tmp_path, "undertaking", cursor)
        fields = {
            "train_identified": {"train": "501", "undertaking": "Example Cargo"},
            "corrected": {"seq": slip, "reason": "Misheard"},
        }
        r.report(id, "Szajol", back_by, **fields[back_by])
    seen = read(tmp_path, "undertaking", cursor, limit=2)[0]
    assert seen[0][1].kind == "opened"
    assert not nothing and any(entry.data.get("type") == "train_stopped" for _, entry in seen)
    assert positions(seen) == positions(read(tmp_path, "undertaking", limit=1000)[0])
    assert positions(seen) == sorted(set(positions(seen)))
