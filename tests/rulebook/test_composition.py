"""From a TAF message to the vehicle over an axle."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from common.errors import BadInput
from common.parsing import xml_input
from common.text import LOCAL_ZONE, verbatim
from rulebook.composition.alarmed import alarmed_vehicles, dangerous_goods_warnings, where_to_look
from rulebook.composition.consist import consist_of, in_doubt
from rulebook.composition.journey import best_for
from rulebook.composition.model import Composition, Received
from rulebook.composition.taf import parse_taf
from rulebook.findings.alarm import Alarm, Finding
from rulebook.rules.network import Network
from tests.support import taf
from tests.support.taf import PETROL, WAGONS, locomotive, section, wagon

NOW = datetime.now(UTC)
HOUR = timedelta(hours=1)
NETWORK = Network(
    format=1,
    lines=[["A", "B", "box", "C", "D"], ["E", "C"]],
    places={name: {"location_code": f"HU000{code}"} for code, name in enumerate("ABCDE", 11)},
)
A, B, C, D, E = range(11, 16)


def received(content, at=NOW):
    composition = parse_taf(content) if isinstance(content, bytes) else Composition(**content)
    return Received(composition=composition, sender="tms", received_at=at)


def consist(*sections, direction="even", measurements=(), **header):
    content = taf.composition("45218", *sections, **{"made": NOW} | header)
    alarm = Alarm(detector="box", passage="1", detected_at=NOW, measurements=measurements)
    return consist_of(received(content), alarm, direction, NETWORK)


def on(axle, **more):
    return [Finding(level="red", axle=axle, **more)]


def over(axle, train):
    [found] = alarmed_vehicles(on(axle), train)
    return found.vehicle, found.position, found.axle_on_vehicle


def said(texts):
    return " ".join(map(str, texts))


NONE = (None, None, None)


@pytest.mark.parametrize("version", ["3.4.1", "3.5.2"])
def test_the_locomotives_axles_are_counted(version):
    train = consist(section(locomotives=[locomotive(number="915504800012")]), version=version)
    assert [over(axle, train) for axle in (6, 7, 11, 14, 20)] == [
        ("915504800012", None, 6),
        (WAGONS[0], 1, 1),
        (WAGONS[1], 2, 1),
        (WAGONS[1], 2, 4),
        (WAGONS[2], 3, 6),
    ]
    assert said(where_to_look(on(12), train)) == (
        f"Axle 12 is axle 2 of wagon 2 from the head ({WAGONS[1]})."
    )


@pytest.mark.parametrize(
    ("locomotives", "axles", "axle", "expected"),
    [
        ([locomotive(11), locomotive(12)], 24, 11, (WAGONS[0], 1, 1)),
        ([locomotive(11), locomotive(12)], 24, 5, NONE),
        ([locomotive(51)], 18, 5, (WAGONS[1], 2, 1)),
        ([locomotive(11), locomotive(31)], 24, 11, NONE),
        ([locomotive(31, series="0480"), locomotive(11, series="0480")], 22, 9, (WAGONS[1], 2, 1)),
        (
            [locomotive(11, series="0480"), locomotive(21, after=1, series="0480")],
            22,
            13,
            (WAGONS[1], 2, 1),
        ),
        ([locomotive(11, series="0480"), locomotive(21, series="0480")], 22, 13, NONE),
    ],
)
def test_locomotives_anywhere_in_the_train(locomotives, axles, axle, expected):
    assert over(axle, consist(section(axles=axles, locomotives=locomotives))) == expected


def test_wagons_go_by_their_position_and_not_by_their_order_in_the_message():
    assert over(7, consist(section(wagons=taf.usual_wagons()[::-1]))) == (WAGONS[0], 1, 1)


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        ({"axles": None}, "lacks the number of axles of the train"),
        ({"axles": 14}, "total of 14 axles does not fit"),
        ({"axles": 60}, "total of 60 axles does not fit"),
        ({"locomotives": []}, "lists no locomotive"),
        ({"wagons": taf.usual_wagons()[1:]}, "does not give the place of every vehicle"),
    ],
)
def test_a_missing_or_wrong_count_names_no_wagon_but_still_warns_of_the_goods(changed, reason):
    train = consist(section(**changed))
    assert over(12, train) == NONE and reason in said(where_to_look(on(12), train))
    assert "in the train, perhaps" in said(dangerous_goods_warnings(on(12), train))


@pytest.mark.parametrize(
    ("axles", "numbers", "reason"),
    [
        ([6, 4, 4, 6], [None, *WAGONS], None),
        ([6, 4, 4, 4], [None] * 4, "The detector counted 18 axles, but the composition has 20."),
        ([6, 4, 4, 6], [None, *WAGONS[::-1]], "differ on where vehicle"),
    ],
)
def test_the_detectors_own_count_must_agree(axles, numbers, reason):
    seen = [{"axle_loads_t": [20] * n, "vehicle": v} for n, v in zip(axles, numbers, strict=True)]
    train = consist(measurements=[seen[0] | {"first_axle": 1}, *seen[1:]])
    assert over(12, train) == (NONE if reason else (WAGONS[1], 2, 2))
    assert (reason or "") in said(where_to_look(on(12), train))


def test_a_finding_that_contradicts_the_composition_keeps_its_own_wagon():
    train, findings = consist(), on(7, vehicle=WAGONS[1]) + on(16)
    first, second = alarmed_vehicles(findings, train)
    assert (first.vehicle, first.axle_on_vehicle, second.vehicle) == (WAGONS[1], None, None)
    assert "on the alarmed wagon" in said(dangerous_goods_warnings(findings, train))
    assert "has only 20" in said(where_to_look(on(21), train))


def test_dangerous_goods_on_and_beside_the_wagon():
    train = consist()
    assert [said(dangerous_goods_warnings(on(axle), train)) for axle in (12, 8, 1)] == [
        f"DANGEROUS GOODS on the alarmed wagon {WAGONS[1]}: UN 1203 (class 3).",
        f"DANGEROUS GOODS beside the alarmed vehicle, on wagon {WAGONS[1]}: UN 1203 (class 3).",
        "",
    ]
    boxed = consist(section(axles=8, wagons=[wagon(WAGONS[0], 1, container=PETROL)]))
    assert "UN 1203" in said(dangerous_goods_warnings(on(5), boxed))


SHORTER = {"axles": 12, "wagons": [wagon(WAGONS[2], 1, 6)]}


@pytest.mark.parametrize(
    ("sections", "direction", "expected"),
    [
        ([section(A, B), section(B, D, **SHORTER)], "even", WAGONS[2]),
        ([section(A, C), section(C, D, **SHORTER)], "even", WAGONS[0]),
        ([section(1, B), section(B, 2, **SHORTER)], "even", WAGONS[2]),
        ([section(A, D), section(D, A, **SHORTER)], "odd", WAGONS[2]),
        ([section(A, D), section(D, A, **SHORTER)], None, None),
        ([section(1, 2), section(2, 3, **SHORTER)], "even", None),
        ([section(1, 2), section(2, 3)], "even", WAGONS[0]),
        ([section(A, D)], "odd", None),
    ],
)
def test_the_section_is_the_one_that_passes_the_detector(sections, direction, expected):
    assert over(7, consist(*sections, direction=direction))[0] == expected


@pytest.mark.parametrize(
    ("journey", "direction", "axle", "expected"),
    [
        ((E, A, ("0007", C)), "odd", 7, (WAGONS[2], 1, 1)),
        ((E, A, ("0005", C)), "odd", 7, (WAGONS[1], 2, 1)),
        ((E, A, ("0006", C)), "odd", 7, NONE),
        ((A, E, ("0007", C)), "even", 7, (WAGONS[0], 1, 1)),
        ((C, A, ("0007", C)), "odd", 7, (WAGONS[0], 1, 1)),
        ((1, 2, ("0007", 3)), "odd", 7, NONE),
    ],
)
def test_a_reversal_before_the_detector_turns_the_train(journey, direction, axle, expected):
    origin, end, reversal = journey
    train = consist(section(origin, end, reversal=reversal), direction=direction)
    assert over(axle, train) == expected


def test_the_destination_is_the_end_of_the_last_section():
    assert consist(section(A, C), section(C, D)).destination == "D"
    assert consist(section(A, 99)).destination == "Place 99"


def test_every_axle_of_random_trains_is_found_where_it_was_put():
    draw = random.Random(17)
    alarm = Alarm(detector="box", passage="1", detected_at=NOW)
    for _ in range(60):
        counts = [draw.choice([2, 4, 6, 12]) for _ in range(draw.randint(1, 12))]
        vehicles = [{"vehicle": f"v{at + 1}", "axles": count} for at, count in enumerate(counts)]
        draw.choice(vehicles).update(traction=True, axles=None)
        sent = {"train": "1", "vehicles": vehicles, "axles": sum(counts)}
        train = consist_of(received(sent), alarm, "even", None)
        laid_out = [
            (f"v{at + 1}", own + 1) for at, count in enumerate(counts) for own in range(count)
        ]
        assert [over(axle + 1, train)[::2] for axle in range(sum(counts))] == laid_out


def test_the_latest_composition_of_the_same_train_and_day_counts():
    def latest(train, *sent):
        all = [received(taf.composition(number, made=NOW - age * HOUR)) for number, age in sent]
        found = best_for(train, NOW, all, 18 * HOUR, "HU")
        return found and all.index(found.received)

    assert latest("IC 0563", ("563", 1), ("563", 2)) == 0
    assert latest("563", ("563", 24)) is None
    assert latest("47370", ("47370-1", 1)) == 0
    assert latest("47370", ("47370-1", 1), ("47370-2", 1)) is None
    assert latest("47370-1", ("47370-1", 2), ("47370-2", 1)) == 0


MORNING = datetime(2026, 3, 2, 9, tzinfo=LOCAL_ZONE)
TODAY, YESTERDAY, TOMORROW = ({"start_date": f"2026-03-0{day}+01:00"} for day in (2, 1, 3))
DUTCH, AUSTRIAN, ROMANIAN = ("NL", 1), ("AT", 1), ("RO", 1)


def leaves(hours):
    return {"leaves": MORNING + hours * HOUR}


def runs(*ends):
    return {"sections": [section(*pair) for pair in pairwise(ends)]}


@pytest.mark.parametrize(
    ("sent", "chosen", "doubted"),
    [
        ([leaves(-1), leaves(23)], 0, False),
        ([leaves(-1), leaves(-25)], 0, False),
        ([leaves(-1), leaves(23) | {"status": 3}], 0, False),
        ([leaves(-1), leaves(23) | {"made": MORNING + HOUR}], 0, False),
        ([leaves(-4), leaves(-1)], 1, False),
        ([leaves(23)], None, False),
        ([leaves(-25)], 0, True),
        ([TODAY, TOMORROW, YESTERDAY], 0, False),
        ([leaves(-1), YESTERDAY], 0, False),
        ([leaves(-1), TODAY], 1, False),
        ([YESTERDAY], 0, False),
        ([TOMORROW], None, False),
        ([{}, runs(DUTCH, DUTCH)], 0, False),
        ([runs(DUTCH, DUTCH)], None, False),
        ([{}, runs(DUTCH, AUSTRIAN)], 0, False),
        ([runs(AUSTRIAN, ROMANIAN)], 0, True),
        ([runs(AUSTRIAN, AUSTRIAN, 1, ROMANIAN)], 0, False),
        ([{"train": "99", "reference": "563"}], 0, False),
        ([{}, {"train": "99", "reference": "563"}], 0, False),
    ],
)
def test_another_days_or_countrys_train_is_not_this_one(sent, chosen, doubted):
    """Each was made a minute after the one before."""
    all = []
    for turn, given in enumerate(sent):
        fields = {"made": MORNING - timedelta(minutes=9 - turn)} | given
        xml = taf.composition(fields.pop("train", "563"), *fields.pop("sections", ()), **fields)
        all.append(received(xml, MORNING).model_copy(update={"sender": str(turn)}))
    best = best_for("563", MORNING, all, 18 * HOUR, "HU")
    assert (best and int(best.received.sender), bool(best and best.doubt)) == (chosen, doubted)


def test_a_doubted_composition_gives_only_its_dangerous_goods():
    train = in_doubt(consist(), verbatim("Doubt."))
    assert over(12, train) == NONE and not any(wagon in repr(train) for wagon in WAGONS)
    assert "perhaps on or beside" in said(dangerous_goods_warnings(on(12), train))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (">33<", ">--<"),
        (">915504800012<", ">----<"),
        (">Place 2<", ">?<"),
        (">Place 2<", f">{'ő' * 255}<"),
        (">Place 2<", ">A\x85\x9fB<"),
        (NOW.isoformat(), f"{NOW:%Y-%m-%d}T24:00:00"),
        (NOW.isoformat(), "0001-01-01T00:00:00Z"),
        (NOW.isoformat(), "12026-01-01T00:00:00.123456789012-14:00"),
        (NOW.isoformat(), "2026-10-25T02:30:00"),
        (">11</TractionMode", ">+011</TractionMode"),
        (">1</LocationPrimaryCode", ">+00001</LocationPrimaryCode"),
        (WAGONS[0], "000000000000"),
        (WAGONS[0], "************"),
        (WAGONS[0], "3180XXXX0012"),
        (PETROL, PETROL * 300),
        ("http://www.era.europa.eu/schemes/TAFTSI/3.5", "http://taf-jsg.info/schemes"),
    ],
    # The processes of one run must agree on the names, so none holds the time.
    ids=lambda value: "now" if f"{NOW:%Y-%m-%d}" in value else value[:20],
)
def test_one_odd_value_costs_nothing_else(old, new):
    leading = [locomotive(11, "915504800012")]
    xml = taf.composition("45218", section(locomotives=leading), made=NOW).decode()
    assert old in xml
    alarm = Alarm(detector="box", passage="1", detected_at=NOW)
    train = consist_of(received(xml.replace(old, new).encode()), alarm, "even", NETWORK)
    assert over(12, train) == (WAGONS[1], 2, 2)
    assert "UN 1203" in said(dangerous_goods_warnings(on(12), train))
    assert over(7, train) == (None if old == WAGONS[0] else WAGONS[0], 1, 1)


@pytest.mark.parametrize(
    "changed",
    [
        {"axles": 9999},
        {"wagons": [wagon(WAGONS[0], 1, 99), wagon(WAGONS[1], 2, goods=PETROL)]},
        {"wagons": [wagon(WAGONS[0], n, goods=PETROL * (n == 999)) for n in range(1, 1000)]},
    ],
)
def test_a_train_past_our_limits_still_warns_of_its_goods(changed):
    train = consist(section(**changed))
    assert over(12, train) == NONE
    assert "UN 1203" in said(dangerous_goods_warnings(on(12), train))


def test_a_withdrawal_and_a_wrong_clock_are_said():
    assert "was withdrawn" in said(where_to_look(on(7), consist(status=3)))
    assert "clock is wrong" in said(where_to_look(on(7), consist(made=NOW - 2000 * HOUR)))


def test_running_information_and_train_ready():
    seen = parse_taf(taf.running("45218", 12, "04", at=NOW))
    assert (seen.location.code, seen.seen, seen.at) == ("HU12", "departed", NOW)
    statuses = {code: parse_taf(taf.running("45218", 12, f"{code:02}")).seen for code in range(20)}
    assert statuses[15] == "passed" and statuses[13] == "arrived"
    unspecified = [code for code, seen in statuses.items() if seen == "unspecified"]
    assert unspecified == [0, 6, 7, 8, 9, 10, 16, 17, 18, 19]
    assert [parse_taf(taf.ready("45218", flag)).ready for flag in (1, 0)] == [True, False]


def test_prefixes_comments_and_other_encodings_change_nothing():
    plain = taf.composition("45218", made=NOW)
    text = plain.decode().replace("<", "<t:").replace("<t:/", "</t:").replace("xmlns", "xmlns:t")
    text = text.replace("45218", " 45<!-- c -->218\n")
    declared = f'<?xml version="1.0" encoding="UTF-16"?>\n{text}'.encode("utf-16")
    assert parse_taf(declared) == parse_taf(b"\xef\xbb\xbf" + plain) == parse_taf(plain)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not well-formed"),
        (taf.composition("1")[:-9], "not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type or entities"),
        (b"<a>" * 33, "deeper than 32"),
        (b"<a>" + b"<b/>" * xml_input.MAX_ELEMENTS, "at most 50000 elements"),
        (b" " * xml_input.MAX_XML_BYTES + b"<a/>", "at most 2000000 bytes"),
        (b"<TrainReadyMessage/>", "in the TAF TSI namespace"),
        (taf.ready("1").replace(b"OperationalTrainNumber>", b"N>"), "has no Operational"),
        (taf.ready("00000"), "train: is no train number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_xml_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadInput, match=cause):
        parse_taf(content)


def test_an_external_entity_is_not_read(tmp_path):
    (file := tmp_path / "own.txt").write_text("<unclosed")
    with pytest.raises(BadInput, match="document type or entities"):
        parse_taf(f'<!DOCTYPE a [<!ENTITY b SYSTEM "{file.as_uri()}">]><a>&b;</a>'.encode())
