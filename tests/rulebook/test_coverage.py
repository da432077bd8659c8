import re
from functools import cache
from pathlib import Path

import pytest
from pydantic import ValidationError

from rulebook.instructions.coverage import TABLE, CoveredClause, load_coverage
from rulebook.rules.line import PACKAGED_LINES
from rulebook.rules.loading import PACKAGED_SITES

ROOT = Path(__file__).parents[2]


@cache
def functions_in(path):
    source = (ROOT / path).read_text() if (ROOT / path).is_file() else ""
    return re.findall(r"^(?:async )?def (test_\w+)\(", source, re.MULTILINE)


def gone(tests):
    return sorted({t for t in tests if t.split("::")[1] not in functions_in(t.split("::")[0])})


def test_every_test_that_the_table_names_exists():
    clauses = [clause for each in load_coverage().instructions for clause in each.clauses]
    assert gone(test for clause in clauses for test in clause.tests) == [], f"Update {TABLE}"


def test_a_renamed_test_and_a_deleted_file_are_noticed():
    here = "tests/rulebook/test_coverage.py::test_every_test_that_the_table_names_exist"
    deleted = "tests/rulebook/test_deleted.py::test_it"
    assert gone([here + "s", here, deleted]) == [here, deleted]


def test_every_clause_that_a_packaged_file_cites_is_covered():
    covered = {
        (each.id, section)
        for each in load_coverage().instructions
        for clause in each.clauses
        for section in clause.sections
        if clause.treatment != "outside"
    }
    files = [*PACKAGED_SITES.glob("*.toml"), *PACKAGED_LINES.glob("*.toml")]
    cited = {
        (instruction, section)
        for path in files
        for instruction, sections in re.findall(r'"(\d{3}) (§[^"]+)"', path.read_text())
        for section in re.findall(r"§[\d.]*\d", sections)
    }
    assert {instruction for instruction, _ in cited} == {"000", "001", "002", "003", "004"}
    # A heading such as §2.2.6 is covered by the sections under it.
    headings = {(instruction, section.rpartition(".")[0]) for instruction, section in covered}
    assert cited - covered - headings == set()


@pytest.mark.parametrize(("treatment", "lacks"), [("enforced", "a test"), ("outside", "a note")])
def test_a_clause_needs_its_test_or_its_reason(treatment, lacks):
    with pytest.raises(ValidationError, match=lacks):
        CoveredClause(sections=["§1"], subject="Anything", treatment=treatment)
