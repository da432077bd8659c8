"""The tables are complete, so that the diagrams say when every trigger fires."""

import pytest

from states.alarm.case import AlarmCase
from states.alarm.sightings import EFFECTS, Meaning
from states.kinds import KINDS


@pytest.mark.parametrize("kind", KINDS.values())
def test_every_consequence_is_a_row_of_its_machine_and_explains_its_condition(kind):
    for row in (row for rows in kind.consequences.values() for row in rows):
        assert row.machine in kind.tables
        assert row.trigger in [each.trigger for each in row.machine.transitions]
        assert all(condition.__doc__ for condition in (row.when, row.unless) if condition)


def test_an_alarms_trigger_is_a_report_or_a_consequence():
    follow = {(r.machine, r.trigger) for rows in AlarmCase.consequences.values() for r in rows}
    others = {
        row.trigger
        for table in AlarmCase.tables
        for row in table.transitions
        if row.trigger not in AlarmCase.reports and (table, row.trigger) not in follow
    }
    # It is fired together with the message to the party whose turn it is.
    assert others == {"its_turn_comes"}


def test_every_meaning_of_a_sighting_is_in_the_table():
    assert set(EFFECTS) == set(Meaning)
