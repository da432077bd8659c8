"""Runs seeded journeys through the pure core: `python -m tests.model_train --help`."""

import argparse
import itertools
import re
import sys
import time
from collections import Counter
from random import Random

from tests.model_train.core_driver import along_the_long_line, through_the_core


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.model_train")
    parser.add_argument("journeys", type=int, help="how many; 1 also prints its story")
    parser.add_argument("--first", type=int, default=0, help="the first journey's seed")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="stop after this long")
    parser.add_argument("--long-line", action="store_true", help="the invented line, exact audit")
    options = parser.parse_args()
    travel = along_the_long_line if options.long_line else through_the_core
    end = time.monotonic() + options.seconds
    seeds = range(options.first, options.first + options.journeys)
    features, faults, done = Counter(), {}, 0
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, seeds):
        done += 1
        try:
            story = travel(Random(seed)).story
            features.update(story.features)
        except Exception as fault:
            story = "\n".join([*getattr(fault, "__notes__", []), repr(fault)])
            kind = re.sub(r"[\d]+|\{.*\}|\[.*\]", "_", repr(fault).split(" That is how")[0])[:130]
            faults.setdefault(kind, []).append((story.count("\n"), seed))
        if options.journeys == 1:
            print(story)
    print(", ".join(f"{name}: {count}" for name, count in features.most_common()))
    for kind, found in sorted(faults.items(), key=lambda item: -len(item[1])):
        print(f"{len(found)} times, shortest with --first {min(found)[1]}: {kind}")
    failed = sum(map(len, faults.values()))
    print(f"{done} journeys, {failed} failed, {time.process_time():.0f} s of processor time")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
