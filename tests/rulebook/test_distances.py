import pytest

from common.errors import BadInput
from rulebook.rules.loading import load_network, network_in_use
from tests.support.alarm_messages import SITES

NETWORK = load_network(network_in_use(None))


@pytest.mark.parametrize(
    ("start", "end", "direction", "km"),
    [
        ("fuzesabony-hotbox", "Füzesabony", "even", 9.318),
        ("fuzesabony-hotbox", "vamosgyork", "odd", 28.682),
        ("fuzesabony-hotbox", "Mezőkövesd", "even", 21.318),
        # The branch counts from 0 at Füzesabony.
        ("fuzesabony-hotbox", "Maklár", "even", 16.318),
        ("Maklár", "Kál-Kápolna", "odd", 20),
        # The junction between them has no kilometre, and needs none.
        ("szajol-hotbox", "Szajol", "odd", 7.841),
        ("szajol-hotbox", "Tiszatenyő", "odd", None),
        ("fuzesabony-hotbox", "Füzesabony", "odd", None),
        ("Maklár", "Mezőkövesd", "even", None),
        ("Hatvan", "Nagyút", "even", None),
    ],
)
def test_the_distance(start, end, direction, km):
    assert NETWORK.distance(start, end, direction) == pytest.approx(km)


def test_a_case_knows_the_names_of_the_stations_on_other_lines():
    elsewhere = SITES["szob-scale"].network.elsewhere
    assert "Szajol" in elsewhere and "Vác" not in elsewhere


def test_a_branch_kilometre_must_name_a_neighbour(tmp_path):
    text = 'format = 1\nlines = [["A", "B", "C"]]\nplaces.A.km_towards.C = 0'
    (tmp_path / "network.toml").write_text(text)
    with pytest.raises(BadInput, match="A has km_towards C, which is next to it on no line"):
        load_network(tmp_path / "network.toml")
