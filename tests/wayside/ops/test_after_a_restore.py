"""A restore undoes no change to an account, and a rehearsal takes nothing from the real server."""

import asyncio
import shutil
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from register.access import accounts, identities, sessions
from register.journals import setup_log
from tests.support.alarms import actor
from tests.support.offline_command import run_in
from wayside.auth import account_changes
from wayside.cli.main import build
from wayside.ops.restore import refusal_to_start
from wayside.services.review.restore_watch import mark_if_restored, mark_if_restored_meanwhile
from wayside.settings import Settings
from wayside.storage import open_register
from wayside.temporal.embedded import free_port

BY = accounts.COMMAND_LINE


def run(*arguments):
    return (
        CliRunner()
        .invoke(build(str(arguments[0])), list(map(str, arguments)), catch_exceptions=False)
        .stdout
    )


def as_a_server_would(data):
    with open_register(Settings(data=data)) as database:
        asyncio.run(mark_if_restored_meanwhile(Settings(data=data), database))


class Changed:
    """A data folder whose accounts were changed after its backup."""

    def __init__(self, folder):
        self.data, self.backup = folder / "data", folder / "backup.zip"
        with open_register(Settings(data=self.data)) as database, database.writing() as db:
            for who in ("detector", "auditor", "Szajol"):
                account_changes.add(db, BY, actor(who))
                account_changes.set_password(db, BY, who, "old")
            self.revoked = account_changes.issue_token(db, BY, "detector")
            self.kept = account_changes.issue_token(db, BY, "Szajol")
            self.session = sessions.begin(db, "Szajol", timedelta(hours=8))
        run("backup", self.backup, "--data", self.data)
        self.old_register = shutil.copy(self.data / "register.db", folder / "old.db")
        with open_register(Settings(data=self.data)) as database, database.writing() as db:
            account_changes.revoke_tokens(db, BY, "detector")
            self.new = account_changes.issue_token(db, BY, "detector")
            account_changes.set_password(db, BY, "Szajol", "new")
            account_changes.add(db, BY, actor("admin"))
            identities.link(db, "https://sso.example", "7", "admin")
        as_a_server_would(self.data)
        # With the server stopped.
        run("user", "disable", "auditor", "--data", self.data)

    def assert_stand_in(self, data):
        with open_register(Settings(data=data)) as database, database.reading() as db:
            assert not accounts.by_token(db, self.revoked)
            assert accounts.former_owner(db, self.revoked) == actor("detector")
            assert accounts.by_token(db, self.new) and accounts.by_token(db, self.kept)
            assert identities.is_disabled(db, "auditor")
            assert identities.account_of(db, "https://sso.example", "7") == actor("admin")
            assert sessions.password_hash(db, "Szajol") == "new"
            changes = [entry.data["change"] for entry in setup_log.page(db, 100)[0]]
            assert changes.count("brought_back") == 4


@pytest.fixture
def changed(tmp_path):
    return Changed(tmp_path)


@pytest.mark.parametrize("old_folder", ["data", "data.old"])
def test_a_backup_gets_the_accounts_of_its_folder(changed, tmp_path, old_folder):
    changed.data.rename(tmp_path / old_folder)
    new = tmp_path / ("new" if old_folder == "data" else "data")
    assert f"last were in {tmp_path / old_folder}." in run("restore", changed.backup, "--data", new)
    for _ in range(2):
        changed.assert_stand_in(new)
        as_a_server_would(new)
    with open_register(Settings(data=new)) as database, database.reading() as db:
        assert not sessions.find(db, changed.session)


@pytest.mark.parametrize("noticed", ["at the start", "while it runs", "by a command"])
def test_so_does_a_register_that_other_tools_took_back(changed, noticed):
    shutil.copy(changed.old_register, changed.data / "register.db")
    if noticed == "at the start":
        with open_register(Settings(data=changed.data)) as database:
            mark_if_restored(Settings(data=changed.data), database)
    elif noticed == "while it runs":
        as_a_server_would(changed.data)
    else:
        run("user", "token", "Szajol", "--data", changed.data)
    changed.assert_stand_in(changed.data)


def test_an_old_folder_elsewhere_is_asked_for_and_undoes_no_later_change(changed, tmp_path):
    elsewhere, new = changed.data.rename(tmp_path / "elsewhere"), tmp_path / "new"
    assert "revoke again" in run("restore", changed.backup, "--data", new)
    run("user", "disable", "Szajol", "--data", new)
    shutil.copy(elsewhere / "accounts.json", new)
    as_a_server_would(new)
    with open_register(Settings(data=new)) as database, database.reading() as db:
        assert not accounts.by_token(db, changed.revoked) and identities.is_disabled(db, "Szajol")


def test_another_register_gets_none_of_them(changed):
    (changed.data / "register.db").unlink()
    run("user", "add", "other", "--role", "auditor", "--data", changed.data)
    as_a_server_would(changed.data)
    with open_register(Settings(data=changed.data)) as database, database.reading() as db:
        assert [account.name for account, _ in accounts.everyone(db)] == ["other"]


@pytest.mark.parametrize("shared", ["mqtt", "folders", "review"])
def test_a_copy_that_would_disturb_the_real_server_starts_only_when_told(changed, tmp_path, shared):
    new = tmp_path / "new"
    (tmp_path / "checkpoints").touch()
    setting = {
        "mqtt": {"host": "127.0.0.1"},
        "folders": {"scale": {"path": tmp_path}},
        "review": {"checkpoint_file": tmp_path / "checkpoints"},
    }[shared]
    run("restore", changed.backup, "--data", new)
    assert "restore --live" in refusal_to_start(Settings(data=new, **{shared: setting}))
    assert not refusal_to_start(Settings(data=new))
    assert not refusal_to_start(Settings(data=new, training=True, **{shared: setting}))
    run("restore", "--live", "--data", new)
    assert not refusal_to_start(Settings(data=new, **{shared: setting}))


def test_serve_refuses_such_a_copy(changed, tmp_path):
    (changed.data / "wayside.toml").write_text('[mqtt]\nhost = "127.0.0.1"\n')
    backup = tmp_path / "with-mqtt.zip"
    run("backup", backup, "--data", changed.data)
    assert "will not start" not in run("restore", backup, "--live", "--data", tmp_path / "real")
    assert "will not start yet" in run("restore", backup, "--data", tmp_path / "copy")
    refused = run_in(tmp_path, "serve", "--data", "copy", "--port", str(free_port()))
    assert refused.returncode and "WAYSIDE_TRAINING=true" in refused.stderr
