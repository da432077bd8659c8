from datetime import UTC, datetime

import pytest

from common.errors import BadInput
from common.language import renderer
from common.text import local_time
from rulebook.intake.parse_alarm import parse_alarm
from tests.support.alarms import alarm
from tests.support.story import AlarmStory, sites

hungarian = renderer("hu")
FIT = {"axles": [12], "outcome": "fit"}


@pytest.mark.parametrize(
    ("fields", "english", "translated"),
    [
        ({"axles": [12]}, "outcome: is missing", "Eredmény: hiányzik"),
        (
            FIT | {"axles": [12, "x"]},
            "axles[2]: should be a whole number",
            "Megvizsgált tengelyek: csak egész szám lehet",
        ),
        (
            FIT | {"axles": []},
            "needs axles, vehicles or whole_train",
            "meg kell adni a tengelyeket, a járműveket vagy a teljes vonatot",
        ),
        (
            FIT | {"speed_kmh": 201},
            "speed_kmh: should be at most 200",
            "Legnagyobb sebesség (km/h): legfeljebb 200 lehet",
        ),
        (
            FIT | {"outcome": "good"},
            "outcome: should be one of 'fit', 'restricted', 'vehicle_detached', 'inconclusive'",
            "Eredmény: csak ezek egyike lehet: "
            "'fit', 'restricted', 'vehicle_detached', 'inconclusive'",
        ),
        (FIT | {"{x}\0": 1}, "{x}\ufffd: is not a known field", "{x}\ufffd: ismeretlen mező"),
        (
            FIT | {"vehicle": "?"},
            "vehicle: needs a letter or a digit",
            "Kisorozott jármű: betűt vagy számjegyet kell tartalmaznia",
        ),
        (
            FIT | {"vehicle": "1" * 121},
            "vehicle: should have at most 120 characters",
            "Kisorozott jármű: legfeljebb 120 karakter lehet",
        ),
        (
            FIT | {"outcome": "restricted"},
            "a restricted outcome needs speed_kmh and destination",
            "Korlátozásnál adja meg a legnagyobb sebességet, és hogy meddig közlekedhet a vonat.",
        ),
    ],
)
def test_a_malformed_report_is_refused_in_both_languages(fields, english, translated):
    story = AlarmStory()
    [reason] = story.attempt("undertaking", "inspected", **fields).reasons
    assert (str(reason), hungarian(reason)) == (english, translated)
    assert hungarian(story.entries("refused")[0].text).endswith(translated)


def test_an_early_release_is_refused_in_hungarian():
    verdict = AlarmStory().stop("Szajol").attempt("Szajol", "released")
    assert list(map(hungarian, verdict.reasons)) == [
        "A járművizsgálatot még nem jelentették.",
        "A menetvonal tulajdonos még nem jelentette készre a vonatot.",
    ]


def test_faults_in_an_alarm_are_translated():
    [warning] = parse_alarm(alarm(axle=0), sites()).warnings
    assert hungarian(warning) == "Figyelmen kívül hagyva: findings[1].axle: legalább 1 legyen"
    with pytest.raises(BadInput) as refused:
        parse_alarm(alarm(level="R1"), sites())
    assert "nem ad ilyen szintet: R1" in hungarian(refused.value.args[0])


def test_the_hour_that_occurs_twice_says_which_it_is():
    times = [local_time(datetime(2026, 10, 25, hour, 30, tzinfo=UTC)) for hour in (0, 1, 2)]
    assert times == ["2026-10-25 02:30:00 CEST", "2026-10-25 02:30:00 CET", "2026-10-25 03:30:00"]
