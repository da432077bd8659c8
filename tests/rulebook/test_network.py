import re

import pytest

from common.errors import BadInput
from rulebook.rules.loading import PACKAGED_SITES, load_network, network_in_use
from tests.support.alarm_messages import INVENTED_SITE, ROOT, SITES
from tests.support.offline_command import run_in
from tests.support.own_rules import sites_with

NETWORK = load_network(network_in_use(None))


@pytest.mark.parametrize(
    ("place", "of", "direction", "answer"),
    [
        ("Nagyút", "Kál-Kápolna", "odd", True),
        ("nagyut", "KAL KAPOLNA", "even", False),
        ("Vámosgyörk", "fuzesabony-scale", "odd", True),
        ("Nagyút", "Nagyút", "odd", False),
        ("Tiszatenyő", "szajol-hotbox", "odd", True),
        ("Tiszatenyő", "Szajol", "odd", None),
        ("Maklár", "Mezőkövesd", "even", None),
        ("Szob", "Szajol", "even", None),
        ("Hatvan", "Nagyút", "odd", None),
    ],
)
def test_ahead_and_behind(place, of, direction, answer):
    assert NETWORK.is_ahead(place, of, direction) is answer


def test_the_next_station_is_not_guessed_across_a_gap_or_the_edge():
    assert NETWORK.next_stations("Kál-Kápolna", "even") == ["Füzesabony"]
    assert NETWORK.next_stations("szajol-hotbox", "odd") == ["Szajol", "Tiszatenyő"]
    assert NETWORK.next_stations("Nagyút", "odd") == NETWORK.next_stations("Szob", "even") == []


def test_the_stations_between():
    assert NETWORK.stations_between("Nagyút", "Maklár", "even") == ["Kál-Kápolna", "Füzesabony"]
    assert NETWORK.stations_between("Vác", "Verőce", "even") == []
    assert NETWORK.stations_between("Kál-Kápolna", "Vámosgyörk", "odd") is None
    assert NETWORK.stations_between("Verőce", "Vác", "even") is None


def test_each_packaged_site_has_its_own_lines_and_no_others():
    for site in SITES.values():
        assert all(site.network.find(name) for name in (site.id, *site.stations))
    assert not SITES["szob-scale"].network.find("Szajol")


def test_a_site_that_is_on_no_network_loads_without_one():
    own = sites_with(INVENTED_SITE.parent)
    assert {own[id].network for id in set(own) - set(SITES)} == {None}


def test_the_example_in_the_docs_replaces_the_packaged_network(tmp_path):
    [example] = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/administrator/network.md").read_text(), re.S
    )
    (tmp_path / "Network.toml").write_text(example, encoding="utf-16")
    network = load_network(network_in_use(tmp_path))
    assert (network.place("birch").location_code, network.place("birch").worked_by) == (
        "HU00001",
        "Alder",
    )
    assert sites_with(tmp_path)["szob-scale"].network is None


def test_a_site_file_that_is_called_network_is_still_a_site(tmp_path):
    text = (PACKAGED_SITES / "szob-scale.toml").read_text().replace('"szob-scale"', '"mine"')
    (tmp_path / "network.toml").write_text(text)
    assert sites_with(tmp_path)["mine"].network.find("Vác")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('lines = [["A", "B"], ["B", "A"]]', "lies ahead of itself"),
        ('lines = [["A", "…"]]', "a gap must lie between two places"),
        ('lines = [["Vác", "B"], ["C", "vac"]]', "differ only in case or accents"),
        ('lines = [["A", "B"]]\nplaces.C.km = 1', "C is on no line"),
        (
            'lines = [["A", "B"]]\nplaces.A.location_code = "X1"\nplaces.B.location_code = "x1"',
            "two places have the location code X1",
        ),
    ],
)
def test_a_faulty_network_is_refused_with_its_cause(tmp_path, text, fault):
    (tmp_path / "network.toml").write_text(f"format = 1\n{text}")
    with pytest.raises(BadInput, match=fault):
        load_network(tmp_path / "network.toml")


def test_a_network_that_contradicts_a_ladder_is_reported_and_not_used(tmp_path):
    (tmp_path / "network.toml").write_text('format = 1\nlines = [["Nagymaros", "Verőce"]]')
    done = run_in(tmp_path, "sites", "check", tmp_path)
    assert done.returncode == 1
    assert "the network has Verőce before Nagymaros for odd trains" in done.stdout
    assert sites_with(tmp_path)["szob-scale"].network is None
