"""Accounts from a table, and their territories and detectors."""

import pytest

from register.access import accounts
from tests.support.server import Server

TABLE = (
    "Fiókok\r\n\r\nNév;Szerep;Posts;Körzet;Undertaking\r\n"
    'Éva;Station;"Szajol, Szolnok";;\r\nwest;Line dispatcher;;West|North;\r\n'
    "cargo;undertaking;-;;Cargo, Ltd\r\n"
)


@pytest.fixture
def server(tmp_path):
    return Server(tmp_path / "data")


def imported(server, text, *flags):
    (path := server.data.parent / "accounts.csv").write_bytes(text.encode("cp1250"))
    return server.command("user", "import", path, *flags)


def scopes(server):
    with server.register() as database, database.reading() as db:
        return {actor.name: actor.scope for actor, _ in accounts.everyone(db)}


def test_a_table_as_people_save_it_is_imported_once(server):
    assert "3 made" in imported(server, TABLE, "--dry-run").stdout and not scopes(server)
    assert "the network has no territory West" in imported(server, TABLE).stderr
    assert scopes(server) == {
        "Éva": ["Szajol", "Szolnok"],
        "west": ["West", "North"],
        "cargo": ["Cargo, Ltd"],
    }
    again = imported(server, TABLE.replace("|North", ""))
    assert "0 made, 1 changed, 2 as they were" in again.stdout
    server.command("user", "edit", "west", "--all")
    assert scopes(server)["west"] == []


def test_one_faulty_row_imports_nothing_and_all_faults_are_named(server):
    done = imported(server, TABLE + "x;station;;;\r\ny;pilot;;;\r\nWEST;auditor;;;\r\n")
    assert done.returncode == 2 and not scopes(server)
    for fault in ("row 7: the role station needs", "row 8: role:", "row 9: row 5 also has"):
        assert fault in done.stderr
