"""Runs the simulation: `python -m tests.simulation JOURNEYS [FIRST_SEED]`."""

import logging
import sys
import time
import traceback
from collections import Counter

from tests.simulation.journeys import simulate


def main(journeys, first=0):
    logging.disable(logging.ERROR)
    struck, failed = Counter(), 0
    for seed in range(first, first + journeys):
        try:
            struck += simulate(seed)[1]
        except Exception as fault:
            failed += 1
            print(traceback.format_exc() if journeys == 1 else f"{seed}: {fault!r}"[:300])
    print(", ".join(f"{name}: {count}" for name, count in struck.most_common()))
    print(f"{journeys} journeys, {failed} failed, {time.process_time():.0f} s of processor time")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
