import tomllib

import pytest

from common.errors import BadInput
from common.parsing.tables import Choices
from rulebook.authoring.network_table import network_file, network_table


def imported(text, encoding="utf-8"):
    return tomllib.loads(network_file(network_table(text.encode(encoding), Choices())))


def test_a_table_as_people_save_it_gives_the_lines_in_the_even_direction():
    network = imported(
        "Hálózat\r\n\r\nVonal;Szolgálati hely;KM;Típus;Körzet\r\n"
        "80;Füzes;52,0;Állomás;Kelet\r\n;Alder;41+300;;KELET\r\n;box;45 km;Detector;\r\n;;;;\r\n"
        "87;FUZES;0;;\r\n87;Fir;7,500;;Észak\r\n",
        "cp1250",
    )
    assert network["lines"] == [["Alder", "box", "Füzes"], ["Füzes", "Fir"]]
    assert network["places"] == {
        "Füzes": {"km": 52, "kind": "station", "territory": "Kelet", "km_towards": {"Fir": 0}},
        "Alder": {"km": 41.3, "territory": "Kelet"},
        "box": {"km": 45, "kind": "detector"},
        "Fir": {"km": 7.5, "territory": "Észak"},
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,B,x,\n", "row 3, km: 'x': not a number"),
        ("1,B,,\n", "row 3: km is missing"),
        ("1,B,413+20,\n", "hectometres"),
        ("1,B,1,\n", "A and B have one kilometre"),
        ("1,A,2,\n", "at another kilometre"),
        ("2,A,1,West\n", "gives A the territory East"),
        ("", "line 1 has only A"),
        ("1,B,2,\n2,B,1,\n2,A,2,\n", "ahead of itself"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(rows, cause):
    with pytest.raises(BadInput, match=cause):
        imported("line,place,km,territory\n1,A,1,East\n" + rows)
