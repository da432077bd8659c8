"""Finds in an alarm's rules the clause that a guard, a report or a duty cites."""

from collections.abc import Iterable
from operator import attrgetter

from rulebook.plans.wording import overload_clause
from rulebook.rules.site import Rule
from states.alarm.state import AlarmRules
from states.core.records import OUR_RULE

chain = attrgetter("site.clauses.chain")
identify = attrgetter("site.clauses.identify")
inspection = attrgetter("site.clauses.inspection")
ready = attrgetter("site.clauses.ready")
reporting_point = attrgetter("site.reporting_point.clause")
exhausted_ladder = attrgetter("site.general.exhausted_ladder.clause")


def _first(rules: Iterable[Rule | None]) -> str:
    return next((rule.clause for rule in rules if rule), OUR_RULE)


def crew(rules: AlarmRules) -> str:
    return _first(rules.site.crew)


def crew_inspection(rules: AlarmRules) -> str:
    return _first(level for level in rules.site.levels.values() if level.crew_inspects)


def detaching(rules: AlarmRules) -> str:
    return _first(level for level in rules.site.levels.values() if level.must_detach)


def written_order(rules: AlarmRules) -> str:
    return _first([rules.site.written_order])


def block_signals(rules: AlarmRules) -> str:
    return _first([rules.site.other_crews])


def overload(rules: AlarmRules) -> str:
    return overload_clause(rules.site)


def permit_announcement(rules: AlarmRules) -> str:
    return rules.site.clauses.permit_announcement or OUR_RULE
