"""Workflows run without a sandbox, so `make lint` must refuse what a replay would do otherwise."""

import json
import subprocess
import sys

import pytest

from tests.support.server import ROOT

FAULTS = [
    "from datetime import UTC, datetime\nx = datetime.now(UTC)",
    "import datetime as d\nx = d.datetime.now(d.UTC)",
    "from datetime import date\nx = date.today",
    "from time import monotonic\nx = monotonic()",
    "from register import clock\nx = clock.now()",
    "import random\nx = random.random()",
    "from secrets import token_hex\nx = token_hex()",
    "import uuid\nx = uuid.uuid4()",
    "import os\nx = os.environ",
    "with open('limits.toml') as file:\n    x = file.read()",
    "from pathlib import Path\nx = Path('limits.toml').read_text()",
    "from rulebook.rules.loading import load_sites\nx = load_sites()",
    "import asyncio\nx = asyncio.to_thread(print)",
]


def is_refused(source, path):
    command = [sys.executable, "-m", "ruff", "check", "--output-format=json", "--stdin-filename"]
    done = subprocess.run([*command, path], input=source, cwd=ROOT, capture_output=True, text=True)
    return bool({"TID251", "PTH123"} & {finding["code"] for finding in json.loads(done.stdout)})


@pytest.mark.parametrize("package", ["states/alarm", "workflows", "rulebook/plans", "common"])
def test_each_planted_fault_fails(package):
    assert [fault for fault in FAULTS if not is_refused(fault, f"{package}/planted.py")] == []


def test_pure_code_passes_and_a_service_may_read_the_clock():
    assert not is_refused("from datetime import timedelta\nx = timedelta(1)", "states/planted.py")
    assert not is_refused(FAULTS[0], "wayside/services/planted.py")
