"""Block signals at Stop halt every train in the section, so only a person takes them off."""

from typing import Any

from pydantic import Field

from common.fields import Name, Prose
from common.names import find, same
from common.text import Text, label, msg
from states.alarm import clauses, guards
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.reports.base import AlarmReport
from states.core.parties import Actor, Party, stations
from states.core.report import missing

_LIFTED_FIRST = msg("{place} took the block signals off Stop before the other crews were told.")


class BlockSignalsSet(AlarmReport):
    """A station may use its block signals without an order for them."""

    place: Name = Field(title=label("Station"))

    type = "block_signals_set"
    machine = STOP
    label = msg("Block signals put to Stop")
    cites = clauses.block_signals
    sentence = msg("{place} put the block signals to Stop.")

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return stations(case.site.stations)

    def entitled(self, case: AlarmFacts) -> list[Party]:
        return [party for party in self.reporters(case) if same(party.name, self.place)]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        urgent = any(case.site.levels[level].urgent for level in case.plan.stopping_levels)
        return urgent and case.held and not case.state.block_signals

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"place": [party.name for party in actor.among(cls.reporters(case))]}

    def change(self, case: AlarmFacts) -> None:
        case.state.block_signals[case.known_place(self.place)] = False


class BlockSignalsOrdered(AlarmReport):
    """Kept when an order for them is given: they come off only on a person's word."""

    stations: list[str]

    type = "block_signals_ordered"
    label = BlockSignalsSet.label
    internal = True

    def change(self, case: AlarmFacts) -> None:
        case.state.block_signals |= dict.fromkeys(self.stations, False)


class BlockSignalReport(AlarmReport):
    place: Name | None = Field(None, title=label("Station"))

    cites = clauses.block_signals
    machine = STOP

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return stations(cls._concerned(case))

    @staticmethod
    def _concerned(case: AlarmFacts) -> list[str]:
        return list(case.state.block_signals)

    def _stations(self, case: AlarmFacts, actor: Actor) -> list[str]:
        names = [name for name in self._concerned(case) if find(name, actor.posts)]
        return [name for name in names if not self.place or find(name, [self.place])]

    def entitled(self, case: AlarmFacts) -> list[Party]:
        names = [n for n in self._concerned(case) if not self.place or find(n, [self.place])]
        return stations(names) if self._concerned(case) else case.staff()


class OtherCrewsNotified(BlockSignalReport):
    trains: Prose | None = Field(None, title=label("Other trains in the section"))

    type = "other_crews_notified"
    label = msg("The other crews were told")

    @staticmethod
    def _concerned(case: AlarmFacts) -> list[str]:
        return list(dict.fromkeys([*case.state.block_signals, *case.state.lifted_untold]))

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return bool(case.state.lifted_untold) or not all(case.state.block_signals.values())

    def describe(self, case: AlarmFacts) -> Text:
        return msg("All other crews in the section were told. {trains}", trains=self.trains or "")

    def change(self, case: AlarmFacts) -> None:
        state, names = case.state, self._stations(case, case.actor)
        state.block_signals |= {name: True for name in names if name in state.block_signals}
        state.lifted_untold = [name for name in state.lifted_untold if name not in names]


class BlockSignalsLifted(BlockSignalReport):
    type = "block_signals_lifted"
    is_permission = True
    label = msg("Block signals off Stop")
    sentence = msg("The block signals came off Stop.")

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return any(case.state.block_signals.values())

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        names = self._stations(case, case.actor)
        needed = case.running and any(
            order.rung.at == "block_signals" and set(names) & set(order.rung.workers())
            for order in case.open_orders()
        )
        return missing(
            (names, guards.block_signals_are_held.refusal),
            (not needed, msg("The train is not reported as stopped.")),
            (
                all(case.state.block_signals[name] for name in names),
                msg("The crews of the other trains in the section have not been told."),
            ),
        )

    def change(self, case: AlarmFacts) -> None:
        for name in self._stations(case, case.actor):
            if not case.state.block_signals.pop(name):
                # The report that allowed this has been withdrawn since.
                case.state.lifted_untold.append(name)
                case.raise_incident(_LIFTED_FIRST.fill(place=name), True, self.clause(case))
            for order in case.state.orders:
                if order.rung.at == "block_signals" and name in order.rung.workers():
                    order.missed = list(order.rung.places)
