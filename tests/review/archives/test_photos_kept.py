"""A photo stays with its case: in the bundle, an archive file and a backup."""

import asyncio
import zipfile
from hashlib import sha256

import pytest

from register.journals import journal
from register.tables.people import attachments
from tests.support.alarms import actor
from tests.support.archiving import move_register, register_in, review
from tests.support.photos import photo
from tests.support.postgres import Postgres
from tests.support.reviewer import run, run_json
from wayside.services.people.photos import Photos

PHOTO = photo()
DIGEST = sha256(PHOTO).hexdigest()


def add_photo(data):
    with register_in(data) as database:
        asyncio.run(
            Photos(database, None, data / "archives").add("A1", actor("undertaking"), PHOTO)
        )
    review(data)


def photos_of(data):
    with register_in(data) as database:
        with database.reading() as db:
            kept = [row.sha256 for row in db.execute(attachments.select())]
        entry = journal.Entry(
            at="2026-03-02T10:00Z", kind="attachment", text={"en": ""}, data={"sha256": DIGEST}
        )
        return kept, asyncio.run(Photos(database, None, data / "archives").bodies("A1", [entry]))


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request, data):
    if request.param == "sqlite":
        yield data
    else:
        with Postgres() as postgres:
            move_register(data, postgres.fresh_url())
            yield data


def test_it_is_in_the_bundle_before_and_after_the_case_is_archived(either, tmp_path):
    add_photo(data := either)
    for name, in_register in (("before.zip", [DIGEST]), ("after.zip", [])):
        assert photos_of(data) == (in_register, {DIGEST: PHOTO})
        run("evidence", "bundle", "A1", "--data", data, "--out", tmp_path / name)
        with zipfile.ZipFile(tmp_path / name) as bundle:
            assert bundle.read(f"photos/{DIGEST}.jpg") == PHOTO
            assert b"/DCTDecode" in bundle.read("sheet.pdf")
        assert run_json("evidence", "verify", tmp_path / name)["tampering"] == []
        assert run_json("audit", "--data", data)["tampering"] == []
        run("archive", "move", "--older-than=1", "--data", data)


def test_the_audit_finds_an_altered_photo_and_it_is_not_served(data):
    add_photo(data)
    with register_in(data) as database, database.writing() as db:
        db.execute(attachments.update().values(body=photo()))
    assert [p["what"] for p in run_json("audit", "--data", data)["tampering"]] == ["photo_edited"]
    assert photos_of(data) == ([DIGEST], {})


def test_a_restored_backup_has_it(data, tmp_path):
    add_photo(data)
    run("backup", tmp_path / "backup.zip", "--data", data)
    run("restore", tmp_path / "backup.zip", "--data", tmp_path / "restored")
    assert photos_of(tmp_path / "restored")[1] == {DIGEST: PHOTO}
