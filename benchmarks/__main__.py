"""python -m benchmarks [PART...]"""

import argparse
import os
import platform
import tempfile
import time
from pathlib import Path

import psutil
import uvloop

from benchmarks import audit, latency, load, passages, soak
from benchmarks.features import measure as features
from benchmarks.rig import set_up

PARTS = ("latency", "load", "passages", "features", "audit", "soak")


async def run(options: argparse.Namespace, folder: Path) -> None:
    async with set_up(folder, options.quick) as rig:
        for part in options.parts or PARTS:
            began = time.monotonic()
            match part:
                case "latency":
                    await latency.measure(rig, options.alerta)
                case "load":
                    await load.measure(rig)
                case "passages":
                    await passages.measure(rig)
                case "features":
                    await features.measure(rig, options.release, options.keep, options.tours)
                case "audit":
                    audit.compare(rig.many(10_000))
                case "soak":
                    await soak.measure(rig, options.soak)
            print(f"The part {part} took {time.monotonic() - began:.0f} s.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures Wayside beside its baselines.")
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    add("--alerta", type=Path, metavar="VENV", help="where Alerta is installed")
    add("--release", type=Path, metavar="COMMAND", help="an earlier `wayside`")
    add("--keep", type=Path, metavar="FOLDER", help="keeps the ten years' register for later runs")
    add("--tours", default="", metavar="PATTERN", help="of `features`, only the tours so named")
    add("--soak", type=float, default=3600, metavar="SECONDS")
    add("--quick", action="store_true", help="too few samples to mean anything")
    add("--folder", type=Path, help="where to write; it must be on a real disk")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part named {min(unknown)}")
    memory = psutil.virtual_memory().total / 2**30
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory("-benchmark", dir=options.folder) as folder:
        uvloop.run(run(options, Path(folder)))


if __name__ == "__main__":
    main()
