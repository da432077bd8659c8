"""Withdrawing the latest entry. One that lifts a restriction takes two people."""

from pydantic import Field, StrictBool

from common.fields import Name
from common.text import Text, joined, label, msg
from states.core import undo
from states.core.parties import LINE_DISPATCHER, Party
from states.core.undo import AnyUndoableCase, UndoableReport
from states.line.state import LineState

# To withdraw one of these only makes Wayside ask for it again, or keep a restriction longer.
_HARMLESS = frozenset(
    {
        *("checked_in", "check_in_cancelled", "requested", "ready", "arrived", "turned"),
        *("exit_reported", "train_stopped", "train_struck_off", "crew_returned"),
        *("read_back", "order_handed_over", "worker_warned", "shunting_ended", "work_ended"),
        *("vehicles_secured", "securing_ordered", "detachment_secured", "key_returned"),
        *("fault_passed_on", "fault_cleared", "event_reported"),
    }
)
# Said to a driver or a worker, who goes by it until they hear otherwise.
_SPOKEN = frozenset(
    {
        *("authorised", "spoken_authority", "crew_leave_permitted", "stop_ordered"),
        *("order_dictated", "shunting_permitted", "maintenance_permitted", "work_permitted"),
        *("closure_permitted", "permit_extended"),
    }
)
_WHY_NEEDED = {
    "witness": msg("This may lift a restriction, so it needs the line dispatcher as witness."),
    "recipient_knows": msg(
        "First tell the driver or the worker that it is void, and confirm that."
    ),
}


def _on_the_line(state: LineState) -> int:
    return sum(train.holds_line or train.status == "stabled" for train in state.trains.values())


class Corrected(undo.Corrected):
    witness: Name | None = Field(None, title=label("Witness (the line dispatcher's name)"))
    recipient_knows: StrictBool | None = Field(
        None, title=label("Whoever was told it knows that it is void")
    )

    @classmethod
    def also_needs(cls, case: AnyUndoableCase) -> list[str]:
        step = case.state.steps[-1]
        before = case.state_before(step)
        frees = _on_the_line(before) < _on_the_line(case.state)
        witnessed = frees or step.broke_a_rule or step.type not in _HARMLESS
        needs = {"witness": witnessed, "recipient_knows": step.type in _SPOKEN}
        return [field for field, needed in needs.items() if needed]

    def validate_values(self, case: AnyUndoableCase) -> list[Text]:
        absent = [_WHY_NEEDED[field] for field in self.also_needs(case) if not getattr(self, field)]
        return super().validate_values(case) or absent

    def describe(self, case: AnyUndoableCase) -> Text:
        witness = [msg("Witness: {name}.", name=self.witness)] if self.witness else []
        return joined([super().describe(case), *witness], " ")

    def to_tell(self, case: AnyUndoableCase, step: UndoableReport) -> list[Party]:
        return [*super().to_tell(case, step), *[LINE_DISPATCHER] * bool(self.witness)]
