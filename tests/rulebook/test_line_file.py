"""The line file, and how an edit reaches a case that never closes."""

import json

import pytest

from common.errors import BadInput
from rulebook.rules.line import PACKAGED_LINES
from states.core.deadlines import Deadlines
from states.line.state import MOST_OPEN, LineRules
from tests.support.line import CALLER, JUNCTION, TERMINUS, LineStory, line_with
from tests.support.own_rules import lines_with

PACKAGED = (PACKAGED_LINES / "zalaszentgrot.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_users_file_replaces_the_packaged_one(tmp_path, encoding):
    (tmp_path / "mine.TOML").write_text(PACKAGED.replace("= 250", "= 200"), encoding=encoding)
    line = lines_with(tmp_path)["zalaszentgrot"]
    assert (line.limits.train_length_m.value, line.terminus.name) == (200, TERMINUS)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("value = 250", "value = -1", "limits.train_length_m.value"),
        ('closure = "001 §11"', "", "clauses.closure: is missing"),
        ('["Szentgrót"]', '["batyk"]', "Batyk is the name of two places"),
    ],
)
def test_a_faulty_file_names_the_fault(tmp_path, old, new, complaint):
    (tmp_path / "mine.toml").write_text(PACKAGED.replace(old, new), encoding="utf-8")
    with pytest.raises(BadInput, match=complaint):
        lines_with(tmp_path)


def edit(line, deadlines=None, **readings):
    rules = LineRules(line=line_with(**readings), deadlines=Deadlines(**deadlines or {}))
    return line.report("system", "rules_changed", rules=rules.model_dump(mode="json"))


def test_a_deadline_changes_at_once_and_a_line_file_when_the_line_is_at_rest():
    line = edit(LineStory().send("101"), {"line_run": 60}, ready_before_authority=True)
    assert line.wait(60).duty("arrival").status == "reminded"
    line.arrive("101").send("101", TERMINUS).arrive("101").check_in("202", TERMINUS)
    assert "not reported ready" in line.cannot("authorised", train="202")
    assert len(line.entries("rules")) == 2


def test_an_edit_that_is_taken_back_never_takes_effect():
    line = edit(edit(LineStory().send("102", TERMINUS), ready_before_authority=True))
    assert not line.arrive("102").entries("rules")


def test_no_account_can_change_the_rules():
    LineStory().cannot("rules_changed", "invalid", rules={})


def test_the_state_does_not_grow_with_use():
    line, sizes = LineStory(), []
    for day in range(40):
        out, back = str(1001 + 2 * day), str(1002 + 2 * day)
        line.check_in(str(7001 + 2 * day)).give_order(str(8001 + 2 * day)).give_order(out)
        line.send(out).arrive(out).do("turned", train=out, new_train=back)
        line.send(back, TERMINUS).arrive(back).wait(86_400)
        sizes.append(len(json.dumps(line.case.changes().state)))
    assert sizes[-1] < sizes[3] * 1.02 < 20_000


def test_a_limit_on_waiting_trains_is_stated():
    line = LineStory()
    for number in range(MOST_OPEN):
        line.check_in(str(2 * number + 1))
    assert "the limit" in line.cannot("checked_in", train="999", place=JUNCTION, **CALLER)
