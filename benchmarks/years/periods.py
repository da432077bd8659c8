"""A month's pages, and the event log's time and memory, on ten years of cases."""

import subprocess
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

import psutil

from benchmarks.rig import show
from benchmarks.years import sample
from benchmarks.years.fill import Size, fill, write_sites
from register import clock
from tests.support.browser import Client
from tests.support.server import PROGRAM, Server

MOST_SECONDS, MOST_GROWTH = 2, 1.25
PAGES = ("", "/times", "/process", "/signed")


def measure(folder: Path, quick: bool) -> None:
    size, recorded = Size(5000 if quick else 100_000, trains_a_day=1, days_kept=1), sample.record()
    # Nothing here reads these, and they are most of a register's size.
    recorded.rows |= {"histories": [], "outbox": [], "books": []}
    # The signed report judges each case that has a finding. Our assumption: one case in four.
    recorded.rows["reviews"][0]["late"] = 1
    server = Server(folder / "periods")
    fill(server, recorded, size, write_sites(server.data, size))
    last = (clock.now() - timedelta(days=40)).date()
    first = last - timedelta(days=30)
    show(f"{size.cases} cases, of {size.detectors} detectors", "")
    with server, Client(server, "auditor") as console:
        for page in PAGES:
            path = f"/reports{page}?first_day={first}&last_day={last}"
            seconds = median(_seconds_for(console, path) for _ in range(3))
            show(f"  A month's /reports{page}", f"{seconds:.2f} s", seconds < MOST_SECONDS)
    for format in ("xes", "ocel", "csv"):
        _, year = _export(server, format, "--from", str(last - timedelta(days=365)))
        seconds, whole = _export(server, format)
        memory = f"{year} MB for a year, {whole} MB for all in {seconds:.0f} processor seconds"
        show(f"  Export as {format}", memory, whole < MOST_GROWTH * year)


def _seconds_for(console: Client, path: str) -> float:
    began = time.monotonic()
    console.get(path).raise_for_status()
    return time.monotonic() - began


def _export(server: Server, format: str, *days: str) -> tuple[float, int]:
    """Its processor time, and the most memory that it had, in MB."""
    out = server.data.parent / f"log.{format}"
    command = [*PROGRAM, "export", "--format", format, "--out", out, "--data", server.data, *days]
    process = psutil.Popen(command, env=server.environment(), stdout=subprocess.DEVNULL)
    seconds = most = 0
    # The system's own peak would include this process's memory, from before the command started.
    while process.poll() is None:
        seconds, most = sum(process.cpu_times()[:2]), max(most, process.memory_info().rss)
        time.sleep(0.05)
    assert process.returncode == 0
    out.unlink()
    return seconds, most // 2**20
