"""Registers whose cases are ready to be moved to archive files."""

from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import select, true

from register import clock
from register.tables import whole_schema
from register.tables.cases import cases, inbox, outbox
from register.tables.review import archive_queue
from review import index, sign_offs
from tests.support.alarms import actor, alarm
from tests.support.pure_register import PureRegister
from wayside.services.review import checkpoint_signing, sign_off
from wayside.settings_sources import load_settings
from wayside.storage import open_register


@contextmanager
def register_in(data):
    with open_register(load_settings(data)) as database:
        yield database


def add_one_train(database):
    """A1 is released while A2, of the same train, is not cleared. Only both together show that."""
    register = PureRegister(database)
    register.open("A1", alarm(train={"number": "501"}))
    register.now += timedelta(seconds=1)
    register.open("A2", alarm(train={"number": "501"}))
    for id in ("A1", "A2"):
        register.report(id, "Szajol", "informed", party="line_dispatcher")
        register.report(id, "line_dispatcher", "informed", party="regional_controller")
        register.report(id, "regional_controller", "informed", party="undertaking")
        register.clear(id)
        register.report(id, "Szajol", "released")


def review(data, but=()):
    """Signs the closed cases off, and leaves the register as a server does once it is idle."""
    settings, now, auditor = load_settings(data), clock.now(), actor("auditor")
    with open_register(settings) as database:
        with database.writing() as db:
            for id in db.scalars(select(cases.c.id).where(cases.c.closed == true())).all():
                if id in but or sign_off.case_record.load_one(db, id).archive_file:
                    continue
                found = sign_off.examined(db, id, settings.archive_folder, now)
                if not sign_off.missing_for_sign_off(found.stored, auditor):
                    seen = str(sign_offs.last_change(found.stored.entries))
                    sign_off.sign_off(db, found, auditor, seen, "Seen, and nothing to add", now)
            while batch := index.next_batch(db):
                index.store_batch(db, batch, now, 900)
            db.execute(archive_queue.delete())
            db.execute(inbox.delete())
            db.execute(outbox.update().where(outbox.c.status == "pending"), {"status": "sent"})
        checkpoint_signing.sign_last(settings, database)


def move_register(data, url):
    """Copies the folder's SQLite register to PostgreSQL, and sets the folder to use that."""
    with register_in(data) as source, source.reading() as old:
        (data / "wayside.toml").write_text(f'database.url = "{url}"\n')
        with register_in(data) as target, target.writing() as new:
            for table in whole_schema().sorted_tables:
                if rows := [dict(row) for row in old.execute(table.select()).mappings()]:
                    new.execute(table.delete())
                    new.execute(table.insert(), rows)
                if table.autoincrement_column is not None:
                    serial = f"pg_get_serial_sequence('{table.name}', 'number')"
                    new.exec_driver_sql(f"SELECT setval({serial}, max(number)) FROM {table.name}")
    (data / "register.db").unlink()
