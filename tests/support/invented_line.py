"""The files of an invented line with two territories."""

import json

# In the order of even trains.
PLACES = {
    "Alder": "East",
    "Birch": "East",
    "box": None,
    "Cedar": "East",
    "Elm": "West",
    "Fir": "North",
}


def network(**territories):
    places = "".join(
        f"{name} = {{ km = {20 * n}, "
        + (f'territory = "{area}"' if area else 'kind = "detector"')
        + " }\n"
        for n, (name, area) in enumerate((PLACES | territories).items())
    )
    return f"format = 1\nlines = [{json.dumps(list(PLACES))}]\n[places]\n{places}"


def site(id="box", even=("Cedar", "Elm", "Fir"), red_from=100):
    def ladder(way, places):
        rungs = ", ".join(f'{{ places = ["{place}"], at = "station" }}' for place in places)
        scope = f'levels = ["red"]\ndirections = ["{way}"]'
        return f'[[ladders]]\n{scope}\nclause = "X §4"\nrungs = [{rungs}]\n'

    duties = "".join(
        f'{name} = "X §2"\n' for name in ("chain", "identify", "inspection", "ready", "sheet")
    )
    return f"""format = 1
id = "{id}"
name = "{id}"
kind = "hotbox"
equipment = "x"
position = "x"
stations = ["Alder", "Birch", "Cedar", "Elm", "Fir"]
limits = [{{ level = "red", quantity = "bearing_c", at_least = {red_from}, clause = "X §1" }}]
reporting_point = {{ odd = "Birch", even = "Cedar", clause = "X §2" }}
levels.red = {{ rank = 1, name = "red", inspection = true, clause = "X §3" }}
crew = [{{ levels = ["red"], told_by = ["stopping_station"], clause = "X §4" }}]
[clauses]
{duties}{ladder("even", even)}{ladder("odd", ["Birch", "Alder"])}"""


def write(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.toml").write_text(text, "utf-8")
    return folder
