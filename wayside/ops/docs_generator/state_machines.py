"""The page of state machines: each one's transitions, and each kind's guards with their clauses."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rulebook.rules.line import load_lines
from rulebook.rules.loading import load_sites
from states.alarm.state import AlarmRules
from states.core.deadlines import Deadlines
from states.core.duties import DUTY
from states.core.machine import ANY, SAME, Consequence, StateMachine, Transition
from states.core.state import Rules
from states.kinds import KINDS
from states.line.state import LineRules

_INTRODUCTION = """\
# State machines

A case has several small machines, which run side by side. A trigger is a
[report](../integrator/reports.md), or follows from the cause or condition on its arrow. Under each
diagram are the triggers that change no state, and those with *guards*: rules that must hold, or the
report is refused. Each kind of case ends with its guards'
[clauses](../administrator/sites.md#the-packaged-sites).
"""

# With more arrows a diagram is a tangle, and a list is easier to follow.
_MOST_ARROWS = 20
# A list of guards that is at least this long is referred to, not repeated.
_LONG_LIST = 5
# The source that stands for all a machine's other states, if there are at least this many.
_ANY_OTHER, _MANY_STATES = "any_other_state", 3
# These causes always arise, so an arrow shows only its condition.
_AFTER_EVERY_FACT = ("any_fact", "orders_placed")

Consequences = Mapping[str, tuple[Consequence, ...]]


def states_page() -> str:
    packaged: list[Rules] = [
        *(AlarmRules(site=site, deadlines=Deadlines()) for site in load_sites().values()),
        *(LineRules(line=line, deadlines=Deadlines()) for line in load_lines().values()),
    ]
    lines = [_INTRODUCTION, "## Every duty\n", *_machine(DUTY, {})]
    for name, kind in KINDS.items():
        lines.append(f"## Kind `{name}`\n")
        titles: dict[str, list[str]] = defaultdict(list)
        for machine in kind.tables:
            titles["\n".join(_machine(machine, kind.consequences))].append(str(machine.title))
        for body, alike in titles.items():
            lines += [f"### {'; '.join(alike)}\n", body] if len(titles) > 1 else [body]
        rules = [each for each in packaged if isinstance(each, kind.rules_type)]
        lines += _conditions(kind.consequences)
        lines += _guards(kind.tables, rules)
    return "\n".join(lines)


def _machine(machine: StateMachine, consequences: Consequences) -> Iterator[str]:
    arrows: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in machine.transitions:
        for source in _drawn_sources(machine, row):
            arrows[source, row.destination].append(_label(machine, row, consequences))
    drawn = len(arrows) <= _MOST_ARROWS
    if drawn:
        yield f"```mermaid\nstateDiagram-v2\n    [*] --> {machine.initial}"
        for (source, destination), triggers in arrows.items():
            yield f"    {source} --> {destination}: {'<br>'.join(triggers)}"
        yield "```\n"
    else:
        yield f"It starts as {machine.initial}, and has too many transitions to draw.\n"
    rows = [r for r in machine.transitions if r.guards or r.destination == SAME or not drawn]
    triggers_of: dict[str, list[str]] = defaultdict(list)
    for index, row in enumerate(rows):
        needs = f": {_needs(row, rows[:index])}" if row.guards else ""
        triggers_of[_states(row, drawn) + needs].append(f"`{row.trigger}`")
    for terms, alike in triggers_of.items():
        yield f"- {', '.join(alike)}{terms}"
    if rows:
        yield ""


def _drawn_sources(machine: StateMachine, row: Transition) -> list[str]:
    sources = [each for each in machine.sources_of(row) if row.destination not in (each, SAME)]
    return [_ANY_OTHER] if _MANY_STATES <= len(sources) == len(machine.states) - 1 else sources


def _label(machine: StateMachine, row: Transition, consequences: Consequences) -> str:
    reasons = [
        _reason(cause, each)
        for cause, rows in consequences.items()
        for each in rows
        if (each.machine, each.trigger) == (machine, row.trigger)
    ]
    return " ".join([row.trigger, "<br>or ".join(reasons)]).strip()


def _reason(cause: str, row: Consequence) -> str:
    words = [] if cause in _AFTER_EVERY_FACT else [f"on {cause}"]
    words += [f"if {row.when.__name__}"] if row.when else []
    words += [f"unless {row.unless.__name__}"] if row.unless else []
    return " ".join(words)


def _conditions(consequences: Consequences) -> Iterator[str]:
    rows = [row for rows in consequences.values() for row in rows]
    if named := {c.__name__: c.__doc__ for row in rows for c in (row.when, row.unless) if c}:
        yield "### Conditions\n"
        yield from (f"- `{name}`: {meaning}" for name, meaning in named.items())
        yield ""


def _states(row: Transition, drawn: bool) -> str:
    sources = "any state" if row.sources == ANY else ", ".join(row.sources.split())
    if row.destination == SAME:
        return f" in {sources}"
    return "" if drawn and row.sources != ANY else f" from {sources} to {row.destination}"


def _needs(row: Transition, earlier: list[Transition]) -> str:
    names = [guard.name for guard in row.guards]
    for other in earlier:
        theirs = {guard.name for guard in other.guards}
        if len(theirs) >= _LONG_LIST and theirs <= set(names):
            rest = [f"`{name}`" for name in names if name not in theirs]
            return ", ".join([f"the guards of `{other.trigger}`", *rest])
    return ", ".join(f"`{name}`" for name in names)


def _guards(machines: Iterable[StateMachine], rules: list[Rules]) -> Iterator[str]:
    guards = {g.name: g for each in machines for row in each.transitions for g in row.guards}
    by_clause: dict[str, list[str]] = defaultdict(list)
    for name, guard in guards.items():
        clauses = sorted({guard.clause_in(each) for each in rules} - {""})
        by_clause["; ".join(clauses)].append(f"`{name}`")
    if by_clause:
        yield "### Guards\n"
        for clause in sorted(by_clause, key=_in_reading_order):
            yield f"- **{clause}**: {', '.join(by_clause[clause])}"
        yield ""


def _in_reading_order(clause: str) -> list[str]:
    """§2 comes before §10."""
    return [part.zfill(3) for part in re.split(r"(\d+)", clause)]
