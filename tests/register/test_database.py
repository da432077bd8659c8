"""The register on a real PostgreSQL that is unwell, pooled, or one of several."""

import asyncio
import time
from contextlib import closing, contextmanager, suppress
from functools import partial

import pytest
from sqlalchemy import select
from sqlalchemy.exc import PendingRollbackError

from common.errors import BadInput
from register import leases
from register.database import UNREACHABLE, Database
from register.engines import make_engine
from register.tables.cases import leases as table
from tests.support.postgres import PASSWORD, Postgres
from wayside.ops.doctor.examination import examine
from wayside.settings import Settings
from wayside.temporal.embedded import free_port

# For whatever is not meant to time out.
PATIENCE = 20


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as postgres:
        yield postgres


@contextmanager
def opened(url, write_timeout=PATIENCE):
    with closing(Database(url, PATIENCE)) as database:
        database.migrate()
        database.write_timeout = write_timeout
        yield database


def row(name):
    return partial(leases.take, name=name, holder="test", seconds=1)


def names(db):
    return set(db.scalars(select(table.c.name)))


async def until_it_writes(database, work=None):
    async with asyncio.timeout(40):
        while True:
            try:
                return await (database.write(work) if work else database.prove_write())
            except UNREACHABLE:
                await asyncio.sleep(0.1)


@pytest.mark.parametrize("fault", ["stalled", "read_only", "frozen", "down"])
async def test_a_write_fails_in_time_and_one_that_had_not_begun_is_never_made(postgres, fault):
    with opened(postgres.fresh_url(), 1) as database:
        await until_it_writes(database)
        with getattr(postgres, fault)():
            for name in ("first", "second"):
                with pytest.raises(UNREACHABLE):
                    await asyncio.wait_for(database.write(row(name)), 20)
            assert not database.takes_writes
            if fault in ("frozen", "down"):
                with pytest.raises(UNREACHABLE):
                    await asyncio.wait_for(database.read(names), 20)
            else:
                database.write_timeout = PATIENCE
                assert "second" not in await database.read(names)
        await until_it_writes(database)
        database.write_timeout = PATIENCE
        assert database.takes_writes and "second" not in await database.read(names)


async def test_a_writer_that_falls_silent_in_a_batch_does_not_keep_its_turn(postgres, monkeypatch):
    """As when it is cut off between two statements of one `executemany`."""
    monkeypatch.setattr("register.database._SILENT_SECONDS", 1)
    url = postgres.fresh_url()
    with opened(url, 0.3) as database, closing(Database(url)) as silent:
        with suppress(PendingRollbackError), silent.writing() as db:
            connection = db.connection.driver_connection.pgconn
            connection.enter_pipeline_mode()
            connection.send_query_params(b"SELECT 1", None)
            connection.send_flush_request()
            connection.flush()
            try:
                await until_it_writes(database)
            finally:
                db.invalidate()
        assert await database.read(names) == {"write probe"}


def test_a_reader_has_one_view_and_the_next_writer_sees_the_latest(postgres):
    with opened(postgres.fresh_url()) as database:
        with database.reading() as reader:
            assert names(reader) == set()
            with database.writing() as db:
                row("one")(db)
            assert names(reader) == set()
        # Each of the pool's two connections. An earlier view would be from before its turn came.
        for _ in range(2):
            with database.writing() as db:
                assert db.exec_driver_sql("SHOW transaction_isolation").scalar() == "read committed"


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
async def test_two_processes_take_turns_whatever_the_servers_isolation_level(postgres, level):
    def count_up(db):
        counter = table.c.name == "counter"
        count = len(db.scalar(select(table.c.holder).where(counter)))
        db.execute(table.update().where(counter), {"holder": "x" * (count + 1)})
        return count

    async def count_on(database):
        return [await database.write(count_up) for _ in range(40)]

    url = postgres.fresh_url()
    with (
        postgres.with_setting("default_transaction_isolation", level),
        postgres.behind_pgbouncer(url) as pooled,
        opened(url) as one,
        opened(pooled) as other,
    ):
        await one.write(row("counter"))
        first, second = await asyncio.gather(count_on(one), count_on(other))
    assert len({*first, *second}) == 80


async def test_an_acknowledged_write_outlives_a_crash_whatever_the_servers_default(postgres):
    url = postgres.fresh_url()
    with (
        postgres.with_setting("wal_writer_delay", "10s"),
        postgres.with_setting("synchronous_commit", "off"),
        opened(url) as database,
    ):
        for number in range(5):
            await database.write(row(str(number)))
        with postgres.down():
            pass
        assert await database.read(names) == set("01234")


async def test_the_first_use_after_a_restart_succeeds(postgres):
    with opened(postgres.fresh_url()) as database:
        await asyncio.gather(database.write(row("before")), database.read(names))
        with postgres.down():
            pass
        await database.write(row("after"))
        assert await database.read(names) == {"before", "after"}


async def test_a_long_queue_that_moves_is_no_failure(tmp_path):
    with opened(f"sqlite:///{tmp_path / 'register.db'}", 4) as database:
        slow = (database.write(lambda db: time.sleep(0.1), priority=0) for _ in range(50))
        assert await asyncio.gather(*slow) == [None] * 50


@pytest.mark.parametrize("fault", ["stalled", "read_only"])
async def test_the_doctor_proves_a_write(postgres, tmp_path, fault):
    url = postgres.fresh_url()

    async def verdict(write_timeout):
        settings = Settings(data=tmp_path, database={"url": url, "write_timeout": write_timeout})
        return next(found for found in await examine(settings) if found.check == "database")

    assert (await verdict(PATIENCE)).status == "ok"
    with getattr(postgres, fault)():
        found = await verdict(2 if fault == "stalled" else PATIENCE)
    assert found.status == "failed"
    assert ("read-only" if fault == "read_only" else "committed nothing") in found.detail


def test_a_commands_stalled_commit_ends(postgres):
    with (
        opened(postgres.fresh_url(), 0.5) as database,
        postgres.stalled(),
        pytest.raises(UNREACHABLE),
        database.writing() as db,
    ):
        row("one")(db)


async def test_it_works_behind_pgbouncer_in_transaction_mode(postgres):
    with postgres.behind_pgbouncer(postgres.fresh_url()) as url, opened(url) as database:

        async def work(name):
            await database.write(row(name))
            assert name in await database.read(names)

        for round in range(10):
            await asyncio.gather(*(work(f"{round}-{number}") for number in range(6)))


async def test_of_several_hosts_it_follows_the_one_that_takes_writes(postgres):
    with Postgres() as other:
        ports = (free_port(), other.port, postgres.port)
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        for each in (postgres, other):
            each.execute("CREATE DATABASE several")
            with opened(each.url("several")):
                pass

        async def written_to(each, name):
            await until_it_writes(database, row(name))
            with opened(each.url("several")) as direct:
                return name in await direct.read(names)

        url = f"postgresql://wayside:{PASSWORD}@{hosts}/several?connect_timeout=2"
        with opened(url, 1) as database:
            assert await written_to(other, "at first")
            with other.frozen():
                assert await written_to(postgres, "after a freeze")
            with postgres.read_only():
                assert await written_to(other, "after a switchover")


@pytest.mark.parametrize(
    ("address", "hosts", "ports"),
    [
        ("postgres://u:p@a,b:5433/db", "a,b", "5432,5433"),
        ("postgresql://[2001:db8::1]:1,[2001:db8::2]/db", "2001:db8::1,2001:db8::2", "1,5432"),
        ("postgresql://u:p@/db?host=a,b&port=1,2", "a,b", "1,2"),
        ("postgresql+psycopg://u:p,q@a:1/db?options=x,y", "a", "1"),
    ],
)
def test_libpqs_forms_of_url_are_read(address, hosts, ports):
    engine = make_engine(address)
    _, given = engine.dialect.create_connect_args(engine.url)
    assert (given["host"], str(given["port"]), given["dbname"]) == (hosts, ports, "db")


def test_a_bad_list_of_hosts_is_refused_without_the_password():
    with pytest.raises(BadInput, match=r"^database\.url: should be like [^ ]*$"):
        make_engine("postgresql://u:secret@a:x,b/db")


@pytest.mark.parametrize("encoding", ["LATIN1", "LATIN2", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_refused(postgres, encoding):
    postgres.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    with pytest.raises(BadInput, match=f"{encoding}.*UTF8"), opened(postgres.url(encoding.lower())):
        pass
