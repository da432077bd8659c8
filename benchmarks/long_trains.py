"""Clean passages of 200 axles, as a network's detectors would send them. All of it is invented."""

import itertools
import json
import secrets
from collections.abc import Iterator
from random import Random
from typing import Any

from benchmarks.years.fill import DETECTORS_PASSED, Size, wagon
from benchmarks.years.sample import WAGONS_IN_A_TRAIN
from register import clock

WAGONS, AXLES_EACH = 50, 4
# So many trains run at once, so that one train's passages come some way apart.
_RUNNING = 25


class Message:
    """Encoded in advance but for its time, since the sender shares the server's processors."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._rest = json.dumps(fields).encode()[1:]

    def now(self) -> bytes:
        return b'{"detected_at": "%s", %s' % (clock.now().isoformat().encode(), self._rest)


def long_trains(detectors: list[str], seed: int = 1) -> Iterator[Message]:
    """Their wagons are those of a filled register, mixed anew for each train."""
    chance = Random(seed)
    while True:
        runs = [_run(chance, detectors) for _ in range(_RUNNING)]
        yield from map(Message, itertools.chain.from_iterable(zip(*runs, strict=True)))


def _run(chance: Random, detectors: list[str]) -> Iterator[dict[str, Any]]:
    number, first = 2 * chance.randrange(35_000, 45_000) + 1, chance.randrange(len(detectors))
    stock = chance.sample(range(Size.fleets * WAGONS_IN_A_TRAIN), WAGONS)
    rises = {wagon(*divmod(each, WAGONS_IN_A_TRAIN)): chance.gauss(25, 3) for each in stock}
    for step in range(DETECTORS_PASSED):
        ambient = round(chance.gauss(12, 2), 1)
        vehicles = [
            {"vehicle": name, "first_axle": 1 + AXLES_EACH * place}
            | {
                field: [round(chance.gauss(ambient + rise, 3.5), 1) for _ in range(AXLES_EACH)]
                for field in ("bearing_left_c", "bearing_right_c")
            }
            for place, (name, rise) in enumerate(rises.items())
        ]
        yield {
            "detector": detectors[(first + step) % len(detectors)],
            "passage": secrets.token_hex(6),
            "direction": "odd",
            "train": {"number": str(number), "freight": True},
            "ambient_c": ambient,
            "findings": [],
            "measurements": vehicles,
        }
