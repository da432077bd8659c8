"""What the demo's detectors send. Every train and figure is invented."""

from datetime import datetime
from random import Random
from typing import Any

from common.fields import Direction
from rulebook.rules.site import Site

# Their names mark a case as invented in every list and report.
UNDERTAKINGS = ("Example Cargo", "Invented Rail", "Fictional Freight")

Json = dict[str, Any]


def clean_passage(site: Site, serial: int, at: datetime, way: Direction, random: Random) -> Json:
    """`serial` makes the train's number, which is odd for an odd train."""
    number = str(48_000 + serial % 1000 * 2 + (way == "odd"))
    return {
        "detector": site.id,
        "passage": f"invented-{serial}",
        "detected_at": at.isoformat(),
        "direction": way,
        "speed_kmh": random.randrange(75, 105, 5),
        "train": {"number": number, "freight": True, "undertaking": random.choice(UNDERTAKINGS)},
        "findings": [],
    }


def finding(site: Site, random: Random, level: str | None = None) -> Json:
    if not level:
        levels = list(site.levels)
        level = random.choices(levels, [1 if site.levels[n].urgent else 3 for n in levels])[0]
    found: Json = {"level": level, "axle": random.randint(5, 80)}
    if site.kind == "hotbox":
        heat = random.randint(105, 130) if site.levels[level].urgent else random.randint(80, 95)
        found |= {"side": random.choice(["left", "right"]), "part": "bearing"}
        found |= {"temperature_c": heat}
    return found
