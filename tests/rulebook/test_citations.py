import re
from pathlib import Path

import pytest

import rulebook
from common.language import renderer
from rulebook.instructions.citations import cited


@pytest.mark.parametrize(
    ("clause", "english", "hungarian"),
    [
        (
            "004 §2.1.5, §2.1.6.1",
            "Füzesabony detector instruction (42303/2022/MAV) §2.1.5, §2.1.6.1",
            "Füzesabonyi járműellenőrző VU (42303/2022/MAV) 2.1.5., 2.1.6.1. pont",
        ),
        ("003 §6", "Szajol hot box instruction §6", "Szajoli hőnfutásjelző VU 6. pont"),
        ("F.2 §15.8", "F.2 §15.8", "F.2 §15.8"),
        ("009 §1", "009 §1", "009 §1"),
    ],
)
def test_a_clause_is_shown_under_its_instructions_name(clause, english, hungarian):
    assert [renderer(language)(cited(clause)) for language in ("en", "hu")] == [english, hungarian]


def test_our_own_marks_are_translated():
    assert renderer("hu")(cited("our reading")) != "our reading"


def test_no_packaged_clause_is_shown_by_its_stored_number():
    files = Path(rulebook.__file__).parent.rglob("*.toml")
    clauses = {found for f in files for found in re.findall(r'"(\d{3} §[^"]*)"', f.read_text())}
    assert len(clauses) > 40
    assert [clause for clause in clauses if re.search(r"\d{3} §", str(cited(clause)))] == []
