"""Times `wayside audit` on a tenth of the cases and on all.

Each case has its archived history. The two peaks of memory show whether it stays flat.
"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil

from benchmarks.registers import fill_register, record_samples
from benchmarks.rig import show, show_ratio
from tests.support.server import environment

MOST_SECONDS = 60
MOST_GROWTH = 1.2


def measure(data: str) -> tuple[float, float, float, dict[str, Any]]:
    """Wall seconds, CPU seconds, peak megabytes and the result. Its progress bar shows through."""
    command = [sys.executable, "-m", "wayside", "audit", "--data", str(data), "--json"]
    with TemporaryFile() as out:
        began, cpu, peak = time.monotonic(), 0, 0
        process = psutil.Popen(command, stdout=out, env=environment({}))
        # Sampled, because the peak that the system reports includes this process's own.
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children()]
                cpu = max(cpu, sum(sum(member.cpu_times()[:2]) for member in family))
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
        seconds = time.monotonic() - began
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        out.seek(0)
        return seconds, cpu, peak / 1e6, json.load(out)


def compare(cases: int) -> None:
    samples, peaks = record_samples(), []
    for count in (cases // 10, cases):
        with TemporaryDirectory() as folder:
            fill_register(folder, count, samples=samples)
            size = Path(folder, "register.db").stat().st_size / 1e6
            seconds, cpu, peak, result = measure(folder)
        assert (result["intact"], result["cases"], result["not_archived"]) == (True, count, [])
        peaks.append(peak)
        figure = f"{seconds:.1f} s ({cpu:.1f} s of processor), {peak:.0f} MB at most"
        show(f"Audit of {count} cases in {size:.0f} MB", figure, seconds < MOST_SECONDS)
    show_ratio("  growth of its memory", peaks[1] / peaks[0], MOST_GROWTH)
