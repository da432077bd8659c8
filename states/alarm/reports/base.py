"""What the reports on an alarm share. Each is kept as a fact, and may be replayed many times."""

from collections.abc import Callable
from typing import Any, ClassVar

from pydantic import Field, StrictBool

from common.fields import LocalTime
from common.text import label
from states.alarm.facts import AlarmFacts
from states.core.duties import our_rule
from states.core.report import Report


class AlarmReport(Report[AlarmFacts]):
    occurred_at: LocalTime | None = Field(None, title=label("When it happened"))
    # People type whole minutes. To keep the order, the console dates such a report just after the
    # earlier steps of that minute, which leaves it with seconds that nobody gave.
    to_the_minute: StrictBool | None = Field(None, title=label("Known only to the minute"))
    based_on: int | None = Field(None, ge=0, le=2**31, title=label("Last journal entry seen"))

    # Whether it is kept for the replay, and so can be corrected.
    kept: ClassVar[bool] = True
    # It is about the train, so it counts in every alarm of the run.
    shared: ClassVar[bool] = False
    # Of reports that are dated to the same moment, the lower step happened first.
    step: ClassVar[int] = 0
    # Finds its clause in the alarm's rules.
    cites: ClassVar[Callable[..., str]] = our_rule

    def clause(self, case: AlarmFacts) -> str:
        return type(self).cites(case.rules)

    def arguments(self, case: AlarmFacts) -> dict[str, Any]:
        """A place is spelt as the rules spell it."""
        given = dict(self)
        return given | {"place": case.known_place(given["place"])} if "place" in given else given

    def is_kept(self, case: AlarmFacts) -> bool:
        return self.kept

    def is_shared(self) -> bool:
        return self.shared

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        """What it leaves unsaid, fixed at its entry so that it means the same in every replay."""
        return {}

    def on_entry(self, case: AlarmFacts) -> None:
        """What it does once, outside the replay."""

    def counts(self, case: AlarmFacts) -> bool:
        """In the replay, a report whose grounds came later or were withdrawn changes nothing."""
        if self.machine and case.fact and case.fact.granted:
            return self.machine.allows(case.at(self.machine), self.type)
        return not self.preconditions(case)

    def change(self, case: AlarmFacts) -> None:
        """Its step in the replay. The orders, holds and duties follow from the result."""

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        """Its step in the replay of another alarm of the run."""
        self.change(case)
