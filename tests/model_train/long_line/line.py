"""An invented line with three detectors, and stations past the end of each ladder."""

import json
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.own_rules import sites_with

# In the order of even trains.
PLACES = [
    *("Acacia", "Alder", "Aspen", "Beech", "west-box", "Birch", "Cedar", "Elder", "mid-scale"),
    *("Hazel", "Holly", "Larch", "east-box", "Maple", "Poplar", "Rowan", "Willow"),
]
DETECTORS = ("west-box", "mid-scale", "east-box")
SCALE, PERMIT = "mid-scale", "65"
RUNGS = 2


def route(direction):
    return PLACES if direction == "even" else PLACES[::-1]


def ladder(detector, direction):
    places = route(direction)
    return places[places.index(detector) + 1 :][:RUNGS]


def level(detector):
    return "heavy" if detector == SCALE else "hot"


def _site_file(id):
    even, odd = ladder(id, "even"), ladder(id, "odd")
    levels = f'levels = ["{level(id)}"]\nclause = "X §1"'
    ladders = (
        f'[[ladders]]\n{levels}\ndirections = ["{way}"]\nrungs = ['
        + ", ".join(f'{{ places = ["{place}"], at = "station" }}' for place in places)
        + "]"
        for way, places in (("even", even), ("odd", odd))
    )
    clauses = (f'{name} = "X §1"' for name in ("chain", "identify", "inspection", "ready", "sheet"))
    waiver = f'[[waivers]]\n{levels}\nwhen = "permit"\npermits = ["{PERMIT}"]'
    return "\n".join(
        [
            f'format = 1\nid = "{id}"\nname = "{id}"\nequipment = "x"\nposition = "x"',
            f'kind = "{"scale" if id == SCALE else "hotbox"}"\nstations = {json.dumps(even + odd)}',
            f'[reporting_point]\neven = "{even[0]}"\nodd = "{odd[0]}"\nclause = "X §1"',
            "[clauses]",
            *clauses,
            f'[levels.{level(id)}]\nrank = 1\nname = "x"\ninspection = true\nclause = "X §1"',
            *ladders,
            f'[[crew]]\n{levels}\ntold_by = ["stopping_station"]',
            waiver if id == SCALE else "",
        ]
    )


@cache
def sites():
    detectors = "".join(f'{id} = {{ kind = "detector" }}\n' for id in DETECTORS)
    files = {id: _site_file(id) for id in DETECTORS}
    files["network"] = f"format = 1\nlines = [{json.dumps(PLACES)}]\n[places]\n{detectors}"
    with TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, f"{name}.toml").write_text(text, encoding="utf-8")
        return sites_with(Path(folder))
