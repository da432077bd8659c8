"""Small flat `transitions` machines with named guards. A case stores only each state's name.

A table row says in which states a trigger may fire, where it leads, and which guards must hold.
A report's trigger is its `type`; the other triggers are fired as a `Consequence`. Refusals,
offered buttons and the diagrams in the docs are all read from these tables.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from transitions import Machine

from common.text import Argument, Text
from states.core.records import OUR_RULE

# As a row's sources: every state. As its destination: the state does not change.
ANY, SAME = "*", "="


@dataclass(frozen=True)
class Guard:
    """A rule that must hold before a transition, and what a person is told when it does not."""

    name: str
    holds: Callable[[Any], object]
    refusal: Text
    # A clause, or a function that finds it in a case's rules.
    clause: str | Callable[[Any], str]
    # For each placeholder in `refusal`, a function that takes its value from the case.
    details: Mapping[str, Callable[[Any], Argument]]

    def __call__(self, case: Any) -> bool:
        return bool(self.holds(case))

    def refusal_in(self, case: Any) -> Text:
        return self.refusal.fill(**{name: get(case) for name, get in self.details.items()})

    def clause_in(self, rules: Any) -> str:
        return self.clause if isinstance(self.clause, str) else self.clause(rules)


def guard(
    refusal: Text,
    clause: str | Callable[[Any], str] = OUR_RULE,
    /,
    **details: Callable[[Any], Argument],
) -> Callable[[Callable[[Any], object]], Guard]:
    """Makes a guard of a function that takes the case. The function's name is the guard's."""
    return lambda holds: Guard(holds.__name__, holds, refusal, clause, details)


class Transition(NamedTuple):
    """One row of a table. Several sources are separated by spaces."""

    trigger: str
    sources: str
    destination: str
    guards: tuple[Guard, ...] = ()


@dataclass
class _Cursor:
    state: str


class StateMachine:
    """The first state is the initial one.

    `refusals` has the text for a trigger that has no row in the current state, by the trigger's
    name or, where the text depends on the state, by "trigger state".
    """

    def __init__(
        self,
        name: str,
        title: Text,
        states: dict[str, Text],
        transitions: list[Transition],
        refusals: dict[str, Text] | None = None,
    ) -> None:
        self.name, self.title, self.states, self.transitions = name, title, states, transitions
        self.initial, self.state_refusals = next(iter(states)), refusals or {}
        self._rows = {(row.trigger, s): row for row in transitions for s in self.sources_of(row)}
        # The library would notice a misspelt state only when the trigger is fired.
        named = {name for (_, s), row in self._rows.items() for name in (s, row.destination)}
        if unknown := named - {*states, SAME}:
            raise ValueError(f"{name}: unknown states {sorted(unknown)}")
        self._machine = Machine(
            model=None, states=list(states), initial=self.initial, auto_transitions=False
        )
        for row in transitions:
            self._machine.add_transition(
                row.trigger, [*self.sources_of(row)], row.destination, conditions=[*row.guards]
            )
        self._sources = {name: {*event.transitions} for name, event in self._machine.events.items()}

    def sources_of(self, row: Transition) -> list[str]:
        return list(self.states) if row.sources == ANY else row.sources.split()

    def allows(self, state: str, trigger: str) -> bool:
        """Whether there is a row for it, whatever its guards say."""
        return state in self._sources[trigger]

    def destination(self, state: str, trigger: str) -> str:
        """Where the trigger leads, whatever its guards say."""
        target = self._rows[trigger, state].destination
        return state if target == SAME else target

    def failing(self, state: str, trigger: str, case: object) -> Iterator[Guard]:
        return (guard for guard in self._rows[trigger, state].guards if not guard(case))

    def may_fire(self, state: str, trigger: str, case: object) -> bool:
        return self.allows(state, trigger) and not any(self.failing(state, trigger, case))

    def refusals(self, state: str, trigger: str, case: object) -> list[Text]:
        """Why the trigger may not fire now. Empty if it may."""
        if not self.allows(state, trigger):
            texts = self.state_refusals
            return [texts.get(f"{trigger} {state}") or texts[trigger]]
        return [guard.refusal_in(case) for guard in self.failing(state, trigger, case)]

    def fire(self, state: str, trigger: str, case: object = None) -> str:
        """The next state. Raises if the table has no such row or one of its guards fails."""
        cursor = _Cursor(state)
        if not self._machine.events[trigger].trigger(cursor, case):
            raise ValueError(f"{self.name}: a guard of {trigger} refused in {state}")
        return cursor.state


class Consequence(NamedTuple):
    """A trigger that follows from the facts. Each condition is a named function of the case."""

    machine: StateMachine
    trigger: str
    when: Callable[[Any], bool] | None = None
    unless: Callable[[Any], bool] | None = None

    def applies(self, state: str, case: object) -> bool:
        machine, trigger, when, unless = self
        return (
            machine.allows(state, trigger)
            and (when is None or when(case))
            and (unless is None or not unless(case))
        )
