"""Runs a page's commands in one shell, and looks for the output that the page promises."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.server import ROOT, environment
from tests.support.waiting import require
from wayside.temporal.embedded import free_port

STEP = re.compile(r"```sh\n(.*?)```\n\n```text\n(.*?)```", re.S)
END_OF_STEP = "end-of-step"


def run_in_one_shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = environment({}) | {"PATH": path, "no_proxy": "127.0.0.1"}
    output = folder / "output"
    with output.open("w") as file:
        shell = subprocess.Popen(
            ["bash", "-c", script],
            cwd=folder,
            env=settings,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        shell.wait(300)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return output.read_text()


@pytest.mark.parametrize("name", ["tutorial.md", "administrator/new-line.md"])
def test_the_commands_print_what_the_page_says(tmp_path, name):
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)
    require(shutil.which("curl"), "curl")
    page = (ROOT / "docs" / name).read_text("utf-8").replace("8080", str(free_port()))
    steps = STEP.findall(page)
    assert len(steps) == page.count("```sh") > 0

    script = "".join(f"{commands}echo {END_OF_STEP}\n" for commands, _ in steps)
    *outputs, _ = run_in_one_shell(script, tmp_path).split(END_OF_STEP)

    for (commands, promised), output in zip(steps, outputs, strict=True):
        for line in promised.splitlines():
            pattern = ".*".join(map(re.escape, line.split("…")))
            assert re.search(f"^{pattern}$", output, re.M), f"{commands}\n{output}"
        errors = re.findall(r"^(?:Refused|wayside|bash|curl):.*", output, re.M)
        assert [error for error in errors if error not in promised] == []
