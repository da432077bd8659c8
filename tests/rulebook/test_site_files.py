import re
import unicodedata

import pytest

from common.errors import BadInput
from common.fields import Model
from rulebook.rules import site as site_models
from rulebook.rules.loading import PACKAGED_SITES, load_site, load_sites
from rulebook.rules.site import Site, rules_in
from tests.support.alarm_messages import INVENTED_SITE, ROOT, SITES, message, planned
from tests.support.own_rules import sites_with
from wayside.ops.docs_generator.readings import readings_page

INVENTED = INVENTED_SITE.read_text("utf-8")
SZOB = (PACKAGED_SITES / "szob-scale.toml").read_text("utf-8")


def saved(folder, text, name="site.toml", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def test_an_invented_site_is_planned_from_its_file_alone():
    sites = sites_with(INVENTED_SITE.parent)

    def plan(**vehicle):
        alarm = message("example-scale", train={"via": "probafalva"}, measurements=[vehicle])
        return planned(alarm, sites)

    assert set(sites) == {*SITES, "example-scale"}
    assert plan(axle_loads_t=[18, 18])["levels"] == []
    assert not plan(axle_loads_t=[19, 19], permits=[12])["stop"]
    flat = plan(axle_loads_t=[19, 19], wheel_index=[0, 151])
    assert flat["levels"] == ["flat", "heavy"] and flat["inspection"]
    assert [rung["places"] for rung in flat["directions"]["even"]["ladder"]] == [
        [place] for place in ("Felsőpélda", "Felsőpélda", "Próbafalva", "Tesztliget", "Vázlatos")
    ]


def test_a_users_file_replaces_the_packaged_one_and_other_files_are_ignored(tmp_path):
    saved(tmp_path, SZOB.replace("above = 22,", "above = 21,"), "MINE.TOML")
    saved(tmp_path, "not a site", "notes.txt")
    saved(tmp_path, "not a site", "._MINE.toml")
    alarm = message(measurements=[{"axle_loads_t": [21.5]}])
    assert planned(alarm, sites_with(tmp_path))["stop"]
    assert not planned(alarm, load_sites())["stop"]


def test_a_general_reading_can_be_changed_for_one_site(tmp_path):
    saved(tmp_path, SZOB + '[general.suffixed_number_gives_direction]\nvalue = true\nclause = "x"')
    alarm = message(direction=None, train={"number": "47370-1"}, findings=[{"level": "R3"}])
    assert list(planned(alarm, sites_with(tmp_path))["directions"]) == ["even"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_file_saved_on_windows_is_the_same_site(tmp_path, encoding):
    path = saved(tmp_path, SZOB.replace("\n", "\r\n"), encoding=encoding)
    assert load_site(path) == load_site(PACKAGED_SITES / "szob-scale.toml")


def test_a_station_with_decomposed_accents_is_the_same_station(tmp_path):
    text = SZOB.replace('"Verőce"', unicodedata.normalize("NFD", '"Verőce"'), 1)
    assert load_site(saved(tmp_path, text)) == load_site(PACKAGED_SITES / "szob-scale.toml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format: Input should be 1"),
        ("format = 1", "format = ", "line 1"),
        ("format = 1", "format = 1\ngeneral = 3", "general"),
        ("gap_hours", "gap", "removal.gap: is not a known field"),
        ('clause = "002 §6.1"', "", "removal.clause: is missing"),
        ('["Verőce"], at', '["Veröce"], at', "Veröce is not in the list of stations; did you mean"),
        ('"Verőce", "Vác"]', '"Verőce", "Vác", "VAC"]', "Vác and VAC differ only in case"),
        ('at = "station"', 'at = "depot"', "ladders[1].rungs[1].at"),
        ('level = "R5"', 'level = "R6"', "limits[8]: R6 is not in [levels]"),
        ('directions = ["even"]', 'directions = ["odd"]', "even trains needs exactly one ladder"),
        ("told_by = [", 'directions = ["odd"]\ntold_by = [', "nobody is named to tell the crew"),
        ("rank = 2", "rank = 1", "share a rank"),
        ("up_to = 23", "up_to = 22", "up_to must be greater"),
        ("above = 22,", "above = nan,", "limits[1].above"),
        ('permits = ["individual"]', "", "waivers[4]: permits go with"),
        ("{speed}", "60", "use {origin}, {destination} and {speed}"),
        ('at = "station"', 'at = "block_signals"', "other_crews"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, old, new, cause):
    path = saved(tmp_path, SZOB.replace(old, new))
    with pytest.raises(BadInput, match=f"site.toml: .*{re.escape(cause)}"):
        load_site(path)


def test_two_files_with_one_id_and_a_missing_folder_are_refused(tmp_path):
    saved(tmp_path, INVENTED, "a.toml")
    saved(tmp_path, INVENTED, "b.toml")
    with pytest.raises(BadInput, match="also has the id example-scale"):
        sites_with(tmp_path)
    with pytest.raises(BadInput, match="no such folder"):
        sites_with(tmp_path / "absent")


@pytest.mark.parametrize("name", SITES)
def test_a_snapshot_of_a_site_is_the_same_site(name):
    assert Site.model_validate_json(SITES[name].model_dump_json()) == SITES[name]


def test_every_reading_is_on_the_page_and_has_hungarian():
    page = readings_page(SITES)
    readings = [r.reading for site in SITES.values() for _, r in rules_in(site) if r.reading]
    assert readings and all(reading.hu and reading.en in page for reading in readings)


def test_the_guide_names_every_key():
    guide = (ROOT / "docs/administrator/sites.md").read_text("utf-8")
    models = [m for m in vars(site_models).values() if isinstance(m, type) and issubclass(m, Model)]
    own = [model for model in models if model.__module__ == site_models.__name__]
    keys = {key for model in own for key in model.model_fields} - {"network"}
    keys -= set(site_models.Languages.model_fields)
    assert [key for key in keys if not re.search(rf"[`\[.]{key}[`\]. ]", guide)] == []
