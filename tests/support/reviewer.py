"""The review's commands, run in this process, and edits to a register behind Wayside's back."""

import json
import sqlite3
from contextlib import closing

from typer.testing import CliRunner

from register.journals.hash_chain import link, row_digest
from wayside.cli import main


def run(*arguments):
    words = [str(argument) for argument in arguments]
    return CliRunner().invoke(main.build(words[0]), words, catch_exceptions=False)


def run_json(*arguments):
    done = run(*arguments, "--json")
    return json.loads(done.stdout) | {"exit": done.exit_code}


def edit(data, script):
    with closing(sqlite3.connect(data / "register.db")) as db:
        db.executescript(script)


def recompute_chain(data):
    with closing(sqlite3.connect(data / "register.db")) as db, db:
        previous = ""
        rows = db.execute("SELECT position, case_id, body, seal FROM journal ORDER BY position")
        for position, *row in rows.fetchall():
            previous = link(previous, position, row_digest(*row))
            db.execute("UPDATE journal SET hash = ? WHERE position = ?", (previous, position))
