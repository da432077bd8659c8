"""Runs a command that needs no server, as a user would, in a folder of its own."""

import os
import subprocess
import sys

from tests.support.alarm_messages import ROOT


def run_in(folder, *arguments, stdin=b"", python=(), **variables):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("WAYSIDE_")}
    done = subprocess.run(
        [sys.executable, *python, "-m", "wayside", *map(str, arguments)],
        input=stdin,
        cwd=folder,
        env=clean | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"} | variables,
        capture_output=True,
        timeout=120,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr
    return done
