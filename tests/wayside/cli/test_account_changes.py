import json

import pytest

from common.errors import BadInput
from register.access import accounts
from register.journals import setup_log
from tests.support.reviewer import edit, run
from wayside.settings import Settings
from wayside.storage import open_register


def user(data, *arguments):
    return run("user", *arguments, "--data", data)


def stored(data, token):
    with open_register(Settings(data=data)) as database, database.writing() as db:
        return accounts.by_token(db, token), setup_log.page(db, 20)[0][::-1]


def test_an_edit_keeps_the_token_and_every_change_is_journalled_without_secrets(tmp_path):
    made = user(tmp_path, "add", "Night desk", "--role", "station", "--post", "Szajol")
    token = made.stdout.splitlines()[-1]
    user(tmp_path, "edit", "night desk", "--post", "Szajol", "--post", "Szolnok")
    assert stored(tmp_path, token)[0].posts == ["Szajol", "Szolnok"]
    user(tmp_path, "edit", "Night desk", "--role", "line_dispatcher")
    account, _ = stored(tmp_path, token)
    assert (account.name, account.role, account.posts) == ("Night desk", "line_dispatcher", [])
    for command in ("disable", "enable", "revoke"):
        user(tmp_path, command, "Night desk")
    _, log = stored(tmp_path, token)
    changes = ["added", "token", "changed", "changed", "disabled", "enabled", "revoked"]
    assert [entry.data["change"] for entry in log] == changes
    assert "Before: traffic controller, Szajol, Szolnok. After: line dispatcher" in str(log[3].text)
    assert not any(token in entry.model_dump_json() for entry in log)


def test_an_edit_that_makes_no_sense_changes_nothing(tmp_path):
    token = user(tmp_path, "add", "Ann", "--role", "auditor").stdout.splitlines()[-1]
    for arguments, cause in [
        (["Ann", "--role", "station"], "at least one post"),
        (["Ann"], "give --role"),
        (["Bob", "--role", "admin"], "no account named Bob"),
    ]:
        with pytest.raises(BadInput, match=cause):
            user(tmp_path, "edit", *arguments)
    account, log = stored(tmp_path, token)
    assert (account.role, len(log)) == ("auditor", 2)


def test_the_audit_counts_no_case_for_them_and_finds_an_edited_entry(tmp_path):
    user(tmp_path, "add", "Ann", "--role", "admin")
    found = json.loads(run("audit", "--json", "--data", tmp_path).stdout)
    assert (found["intact"], found["cases"]) == (True, 0)
    edit(tmp_path, "UPDATE journal SET body = replace(body, 'admin', 'auditor')")
    assert not json.loads(run("audit", "--json", "--data", tmp_path).stdout)["intact"]
