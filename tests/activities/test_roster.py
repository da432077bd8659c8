"""The roster as people save it, and who is on duty by it."""

import io
from datetime import datetime, timedelta

import openpyxl
import pytest

from activities.contacts import Channels
from activities.directory import Directory
from common.phones import international
from states.core.parties import LINE_DISPATCHER, Party, station
from tests.support.night import contacts_file
from tests.support.story import START
from wayside.services.people.roster_checks import roster_warnings

PEOPLE = [
    {"role": "station", "name": "Szajol", "person": person, "phone": f"+361000000{number}"}
    for number, person in enumerate(["Kőrösi Anna", "Nagy Béla", "Tóth Éva"])
]
CLEAN = """start,end,person
2026-03-02 06:00,2026-03-02 18:00,Nagy Béla
2026-03-02 06:00,2026-03-02 18:00,Kőrösi Anna
2026-03-02 18:00,2026-03-20 06:00,Tóth Éva
"""
BY_HAND = """Ügyeleti beosztás, március;;\r
\r
Név;Kezdete;Vége\r
NAGY BELA ;2026. 03. 02. 6:00;2026. 03. 02. 18:00\r
;;\r
kőrösi anna;2026. március 2. 06.00;2026.03.02 18:00\r
Tóth Éva;02.03.2026 18:00;20.03.2026 06:00\r
"""


def workbook():
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Start", "End", "Person"])
    for start, end, person in (line.split(",") for line in CLEAN.splitlines()[1:]):
        book.active.append([datetime.fromisoformat(start), datetime.fromisoformat(end), person])
    book.save(out)
    return out.getvalue()


def directory(folder, *contacts):
    (folder / "contacts.toml").write_text(contacts_file(*contacts or PEOPLE))
    return Directory(folder / "contacts.toml", Channels(webhooks=["sms"]), folder, folder / "good")


def turns(contacts, hours=0):
    found = contacts.turns(station("Szajol"), START + timedelta(hours=hours))
    return [[contact.person for contact in turn] for turn in found]


EVERYONE = [["Kőrösi Anna", "Nagy Béla", "Tóth Éva"]]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("roster.csv", CLEAN.encode()),
        ("roster.csv", BY_HAND.encode("cp1250")),
        ("roster.csv", BY_HAND.replace(";", "\t").encode("utf-16")),
        ("roster.xlsx", workbook()),
    ],
    ids=["clean", "cp1250", "utf-16", "xlsx"],
)
def test_a_roster_counts_from_when_it_appears_until_it_is_removed(tmp_path, name, content):
    contacts = directory(tmp_path)
    assert turns(contacts) == EVERYONE
    (tmp_path / name).write_bytes(content)
    assert turns(contacts) == [["Nagy Béla"], ["Kőrösi Anna"]]
    assert turns(contacts, hours=7.75) == [["Tóth Éva"]]
    assert not contacts.faults and not list(roster_warnings(contacts, START))
    (tmp_path / name).unlink()
    assert turns(contacts) == EVERYONE and not contacts.faults


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("2026-03-02 18:00,2026-03-02 06:00,Nagy Béla", "row 5, end: the shift ends before"),
        ("2026-03-02 18:00,,Nagy Béla", "row 5, end: a shift needs"),
        ("2026-10-25 02:30,2026-10-25 12:00,Nagy Béla", "occurs twice"),
    ],
)
def test_a_faulty_roster_is_named_and_the_last_good_one_stays(tmp_path, row, fault):
    (tmp_path / "roster.csv").write_text(CLEAN)
    contacts = directory(tmp_path)
    (tmp_path / "roster.csv").write_text(CLEAN + row)
    assert fault in str(contacts.faults[0].text) and turns(contacts)[0] == ["Nagy Béla"]


def test_with_two_rosters_everyone_is_told(tmp_path):
    (tmp_path / "roster.csv").write_text(CLEAN)
    (tmp_path / "roster.xlsx").write_bytes(workbook())
    contacts = directory(tmp_path)
    assert turns(contacts) == EVERYONE and "keep one" in str(contacts.faults[0].text)


def test_a_gap_and_an_unknown_name_show_beforehand(tmp_path):
    (tmp_path / "roster.csv").write_text(CLEAN.replace("Tóth Éva", "Tót Éva"))
    gap, unknown = map(str, roster_warnings(directory(tmp_path), START))
    assert "Szajol from 2026-03-02 18:00:00 to 2026-03-09 10:15:00" in gap and "Tót Éva" in unknown


def test_the_first_contacts_file_needs_no_restart(tmp_path):
    contacts = Directory(tmp_path / "contacts.toml", Channels(webhooks=["sms"]), tmp_path, tmp_path)
    assert not contacts.reaches(station("Szajol")) and not contacts.faults
    contacts.path.write_text(contacts_file(*PEOPLE))
    assert contacts.reaches(station("Szajol"))
    contacts.path.unlink()
    assert contacts.reaches(station("Szajol")) and contacts.faults


def test_a_territory_with_no_desk_of_its_own_is_everybodys(tmp_path):
    desks = [{"role": "line_dispatcher", "name": name, "phone": name} for name in ("East", "West")]
    contacts = directory(tmp_path, *desks)
    assert contacts.phones(Party(role="line_dispatcher", name="east")) == ["East"]
    assert contacts.phones(Party(role="line_dispatcher", name="North")) == ["East", "West"]
    assert contacts.phones(LINE_DISPATCHER) == ["East", "West"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((t, "+36301234567") for t in ("06 30 123 4567", "0036301234567", "36301234567")),
        *((t, "+36301234567") for t in ("+36 (30) 123-4567", "06-30/123-4567", " 36301234567")),
        ("436641234567", "+436641234567"),
        ("+43 664 1234567", "+436641234567"),
    ],
)
def test_a_phone_number_is_the_same_however_it_is_written(typed, meant):
    assert international(typed) == meant


@pytest.mark.parametrize("territory", ["East", "North"])
@pytest.mark.parametrize("hours", [0, 12])
def test_each_desk_has_its_own_turns_and_gaps(tmp_path, territory, hours):
    desks = {"Nagy Béla": "West", "Kőrösi Anna": "East", "Tóth Éva": "West"}
    if territory == "East":
        desks |= {"Nagy Béla": "*", "Tóth Éva": "*"}
    people = [{"role": "line_dispatcher", "name": n, "person": p} for p, n in desks.items()]
    (tmp_path / "roster.csv").write_text(CLEAN)
    party, at = Party(role="line_dispatcher", name=territory), START + timedelta(hours=hours)
    (at_once,) = directory(tmp_path, *people).turns(party, at)
    assert {c.person for c in at_once} == {"Kőrösi Anna", "Tóth Éva" if hours else "Nagy Béla"}
