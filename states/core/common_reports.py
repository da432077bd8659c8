"""Reports that every kind of case takes."""

from typing import Any

from pydantic import Field

from common.fields import Name, Prose
from common.text import Text, label, msg
from states.core import phoning
from states.core.case import AnyCase
from states.core.message_lines import MessageLine
from states.core.parties import Actor, Party
from states.core.report import Report, missing
from states.core.restores import RestoreChecked, Restored
from states.core.state import Undelivered


class AnyPartyReport(Report[AnyCase]):
    @classmethod
    def reporters(cls, case: AnyCase) -> list[Party]:
        owners = [duty.owner for duty in case.state.duties.values()]
        return [*case.parties(), *owners, *case.state.alerted.values()]


class Acknowledged(AnyPartyReport):
    type = "acknowledged"
    label = msg("Acknowledge")
    sentence = msg("Acknowledged.")

    @classmethod
    def relevant(cls, case: AnyCase) -> bool:
        return not case.state.closed_at

    def apply(self, case: AnyCase) -> None:
        case.acknowledged_by(case.actor.among(self.reporters(case)))


class Note(AnyPartyReport):
    text: Prose = Field(title=label("Note"))

    type = "note"
    label = msg("Add a note")
    sentence = msg("Note: {text}")


class Phoned(AnyPartyReport):
    message: Name = Field(title=label("Message"))

    type = "phoned"
    label = msg("Passed on by phone")

    @classmethod
    def reporters(cls, case: AnyCase) -> list[Party]:
        return [case.owning_station(), *case.owning_station().superiors]

    @classmethod
    def preconditions(cls, case: AnyCase) -> list[Text]:
        return missing((_to_phone(case), msg("No message is waiting to be phoned.")))

    @classmethod
    def suggestions(cls, case: AnyCase, actor: Actor) -> dict[str, list[Any]]:
        return {"message": _to_phone(case)}

    def validate_values(self, case: AnyCase) -> list[Text]:
        waiting = self.message in _to_phone(case)
        return missing((waiting, msg("That message is not waiting to be phoned.")))

    def describe(self, case: AnyCase) -> Text:
        lines = {str(line): line for failed in self._covered(case) for line in failed.lines}
        return msg("Passed on by phone: {message}", message=list(lines.values()))

    def apply(self, case: AnyCase) -> None:
        for failed in self._covered(case):
            failed.phoned = True

    def _covered(self, case: AnyCase) -> list[Undelivered]:
        """Not what failed after the named message: the caller had not seen it."""
        call = next(call for call in phoning.calls(case).values() if self.message in call)
        seen = list(call)[: list(call).index(self.message) + 1]
        return [call[key] for key in seen if key == self.message or key in _to_phone(case)]


def _to_phone(case: AnyCase) -> list[str]:
    """Newest first."""
    live, failed = (None, *case.live_tags()), reversed(case.state.undelivered.items())
    return [key for key, message in failed if not message.phoned and message.tag in live]


class DeliveryFailed(Report[AnyCase]):
    key: str
    party: Party | None = None
    lines: list[MessageLine]
    cause: str
    tag: str | None = None
    phones: list[str] = []

    type = "delivery_failed"
    label = msg("A message did not get through")
    internal = True

    def describe(self, case: AnyCase) -> Text:
        return msg("A message did not get through: {cause}", cause=Text(en=self.cause))

    def apply(self, case: AnyCase) -> None:
        failed: dict[str, Undelivered] = case.state.undelivered
        waiting = _to_phone(case)
        theirs = [key for key in waiting if self.party and failed[key].party == self.party]
        theirs.sort(key=lambda key: phoning.least_needed_last(failed[key]))
        for key in [*set(failed) - set(waiting), *theirs[phoning.MOST_KEPT - 1 :]]:
            del failed[key]
        if lines := phoning.worth_a_call(self.lines):
            failed[self.key] = Undelivered(
                party=self.party, lines=lines, tag=self.tag, phones=self.phones
            )


class DeliveryEnded(Report[AnyCase]):
    key: str

    type = "delivery_ended"
    label = msg("The message got through after all, or is no longer needed.")
    internal = True

    def apply(self, case: AnyCase) -> None:
        case.state.undelivered.pop(self.key, None)


COMMON_REPORTS = (
    Acknowledged,
    Note,
    Phoned,
    DeliveryFailed,
    DeliveryEnded,
    Restored,
    RestoreChecked,
)
