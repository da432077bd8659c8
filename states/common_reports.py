"""Reports that every kind of case takes."""

from typing import Any

from pydantic import Field

from rulebook.fields import Name, Prose
from rulebook.text import Text, label, msg
from states.case import AnyCase, Undelivered
from states.parties import Actor, Party
from states.report import Report, missing


class AnyPartyReport(Report[AnyCase]):
    @classmethod
    def reporters(cls, case: AnyCase) -> list[Party]:
        owners = [duty.owner for duty in case.state.duties.values()]
        return [*case.parties(), *owners, *case.state.alerted.values()]


class Acknowledged(AnyPartyReport):
    type = "acknowledged"
    label = msg("Acknowledge")

    @classmethod
    def relevant(cls, case: AnyCase) -> bool:
        return not case.state.closed_at

    def describe(self, case: AnyCase) -> Text:
        return msg("Acknowledged.")

    def apply(self, case: AnyCase) -> None:
        case.acknowledged_by(case.actor.among(self.reporters(case)))


class Note(AnyPartyReport):
    text: Prose = Field(title=label("Note"))

    type = "note"
    label = msg("Add a note")

    def describe(self, case: AnyCase) -> Text:
        return msg("Note: {text}", text=self.text)


class Phoned(AnyPartyReport):
    message: Name = Field(title=label("Message"))

    type = "phoned"
    label = msg("Passed on by phone")

    @classmethod
    def reporters(cls, case: AnyCase) -> list[Party]:
        return [case.desk(), *case.desk().superiors]

    @classmethod
    def obstacles(cls, case: AnyCase) -> list[Text]:
        return missing((_to_phone(case), msg("No message is waiting to be phoned.")))

    @classmethod
    def suggestions(cls, case: AnyCase, actor: Actor) -> dict[str, list[Any]]:
        return {"message": _to_phone(case)}

    def objections(self, case: AnyCase) -> list[Text]:
        waiting = self.message in _to_phone(case)
        return missing((waiting, msg("That message is not waiting to be phoned.")))

    def describe(self, case: AnyCase) -> Text:
        lines = case.state.undelivered[self.message].lines
        return msg("Passed on by phone: {message}", message=list(lines))

    def apply(self, case: AnyCase) -> None:
        case.state.undelivered[self.message].phoned = True


def _to_phone(case: AnyCase) -> list[str]:
    return [key for key, failed in case.state.undelivered.items() if not failed.phoned]


class DeliveryFailed(Report[AnyCase]):
    key: str
    party: Party | None = None
    lines: list[Text]
    cause: str

    type = "delivery_failed"
    label = msg("A message did not get through")
    internal = True

    def describe(self, case: AnyCase) -> Text:
        return msg("A message did not get through: {cause}", cause=self.cause)

    def apply(self, case: AnyCase) -> None:
        failed: dict[str, Undelivered] = case.state.undelivered
        for key in [key for key, old in failed.items() if old.phoned]:
            del failed[key]
        # One call per party: else a dead channel would fail its own duty's notice without end.
        if self.party is None or all(old.party != self.party for old in failed.values()):
            failed[self.key] = Undelivered(party=self.party, lines=self.lines)


class DeliveryEnded(Report[AnyCase]):
    key: str

    type = "delivery_ended"
    label = msg("The message got through after all, or is no longer needed.")
    internal = True

    def apply(self, case: AnyCase) -> None:
        case.state.undelivered.pop(self.key, None)


COMMON_REPORTS = (Acknowledged, Note, Phoned, DeliveryFailed, DeliveryEnded)
