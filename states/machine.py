"""Small flat `transitions` machines, shared by all cases. A case stores only the state's name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from transitions import Machine

from rulebook.text import Text


class Move(NamedTuple):
    """One row of a table. `guard` gets the case."""

    trigger: str
    sources: str
    destination: str
    guard: Callable[[Any], bool] | None = None


@dataclass
class _Cursor:
    state: str


class Table:
    """The first state is the initial one. A move's sources are separated by spaces."""

    def __init__(self, name: str, title: Text, states: dict[str, Text], moves: list[Move]) -> None:
        self.name, self.title, self.states, self.moves = name, title, states, moves
        self.initial = next(iter(states))
        # transitions would notice a misspelt state only when the move is fired.
        named = {state for move in moves for state in (*move.sources.split(), move.destination)}
        if unknown := named - set(states):
            raise ValueError(f"{name}: unknown states {sorted(unknown)}")
        self._machine = Machine(
            model=None, states=list(states), initial=self.initial, auto_transitions=False
        )
        for move in moves:
            self._machine.add_transition(
                move.trigger, [*move.sources.split()], move.destination, conditions=move.guard
            )

    def allows(self, state: str, trigger: str) -> bool:
        return state in self._machine.events[trigger].transitions

    def fire(self, state: str, trigger: str, case: object = None) -> str:
        """The next state. Raises if the table has no such move or its guard says no."""
        cursor = _Cursor(state)
        if not self._machine.events[trigger].trigger(cursor, case):
            raise ValueError(f"{self.name}: the guard of {trigger} refused in {state}")
        return cursor.state

    def mermaid(self) -> str:
        arrows = [
            f"    {source} --> {move.destination}: {move.trigger}"
            + (f" [{move.guard.__name__}]" if move.guard else "")
            for move in self.moves
            for source in move.sources.split()
            if source != move.destination
        ]
        return "\n".join(["stateDiagram-v2", f"    [*] --> {self.initial}", *arrows])
