"""python -m benchmarks [PART...]"""

import argparse
import asyncio
import os
import platform
import tempfile
from pathlib import Path

import psutil
import uvloop

from benchmarks import audit, costs, imports, latency, load, passages, soak
from benchmarks.rig import set_up
from benchmarks.years import measure as years
from benchmarks.years import periods

PARTS = (
    "latency",
    "passages",
    "open",
    "ignored",
    "years",
    "periods",
    "start",
    "costs",
    "import",
    "audit",
    "soak",
)
DATABASES = ["sqlite", "postgresql"]


async def run(options: argparse.Namespace, folder: Path) -> None:
    async with set_up(folder, options.quick) as rig:
        parts = options.parts or PARTS
        if "latency" in parts:
            await latency.measure(rig, options.alerta)
        if "passages" in parts:
            await passages.measure(rig)
        if "open" in parts:
            await load.with_open_cases(rig)
        if "ignored" in parts:
            await load.with_all_ignored(rig)
        if "years" in parts:
            await years.measure(rig, options.database or DATABASES)
        if "periods" in parts:
            await asyncio.to_thread(periods.measure, rig.folder, rig.quick)
        if "start" in parts:
            costs.starting(rig)
        if "costs" in parts:
            await costs.of_a_case(rig, options.release)
        if "import" in parts:
            await imports.measure(rig, options.release)
        if "audit" in parts:
            audit.compare(rig.many(10_000))
        if "soak" in parts:
            await soak.measure(rig, options.soak)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures Wayside beside its baselines.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--alerta", type=Path, metavar="VENV", help="where Alerta is installed")
    parser.add_argument("--release", type=Path, metavar="COMMAND", help="an earlier `wayside`")
    parser.add_argument("--soak", type=float, default=3600, metavar="SECONDS")
    parser.add_argument("--database", choices=DATABASES, action="append", help="for `years`")
    parser.add_argument("--quick", action="store_true", help="too few samples to mean anything")
    parser.add_argument("--folder", type=Path, help="where to write; it must be on a real disk")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part named {min(unknown)}")
    memory = psutil.virtual_memory().total / 2**30
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory("-benchmark", dir=options.folder) as folder:
        uvloop.run(run(options, Path(folder)))


if __name__ == "__main__":
    main()
