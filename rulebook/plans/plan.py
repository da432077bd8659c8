"""What to do about an alarm, and why."""

from typing import Self

from common.fields import Direction, Model
from common.text import Text
from rulebook.findings.alarm import Finding
from rulebook.rules.site import Rule, Rung


class Instruction(Model):
    text: Text
    clause: str
    reading: Text | None = None

    @classmethod
    def of(cls, rule: "Rule | Route", text: Text) -> Self:
        return cls(text=text, clause=rule.clause, reading=rule.reading)


class Route(Model):
    """The plan for one running direction."""

    reporting_point: str
    ladder: list[Rung]
    clause: str
    reading: Text | None
    entry: list[Instruction]
    crew_told_by: list[str]
    crew_clause: str
    hold_line_permission: bool
    technological_point: str | None


class Plan(Model):
    levels: list[str]
    stop: bool
    inspection: bool
    report_overload: bool
    directions: dict[Direction, Route]
    direction: Direction | None
    stopping_levels: list[str]
    stopping_findings: list[Finding]
    crew_inspects: bool
    waivers: list[Instruction]
    warnings: list[Text]
    # False if there is no finding, but measurements that the site could not judge.
    graded: bool = True
    # The levels found that are only passed on, and stop nothing.
    tell_only_levels: list[str] = []
    # The stopping levels whose vehicles must be taken out, or whose neighbours are inspected too.
    detach_levels: list[str] = []
    neighbour_levels: list[str] = []
