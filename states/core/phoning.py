"""Messages that did not get through, and the duty to pass them on by phone."""

from collections.abc import Iterator, Mapping

from common.text import Text, listed, msg
from states.core.base import AnyCaseBase
from states.core.duties import DutyKind, RequiredDuty
from states.core.message_lines import MessageLine
from states.core.outdated import current_lines
from states.core.parties import LINE_DISPATCHER, Party
from states.core.state import Undelivered

# For one party. The journal keeps them all; a case that never closes must not grow for ever.
MOST_KEPT = 20

PHONE = DutyKind("phone", "phoned", "phone")
PASS_IT_ON = msg("The message to {whom} did not get through. Pass it on by phone: {message}")


def worth_a_call(lines: list[MessageLine]) -> list[MessageLine]:
    """If the notice of a duty to phone cannot be delivered, no second duty is opened."""

    def about_phoning(line: object) -> bool:
        return isinstance(line, Text) and (
            line.en == PASS_IT_ON.en or about_phoning(line.args.get("duty"))
        )

    return [line for line in lines if not about_phoning(line)]


def least_needed_last(failed: Undelivered) -> tuple[bool, bool]:
    """Reminders give way first, since they repeat. What asks for a duty or a stop goes last."""
    return failed.tag is not None, not any(line.duty or line.is_measures for line in failed.lines)


def calls(case: AnyCaseBase) -> dict[str, dict[str, Undelivered]]:
    """One call passes on all that a party has missed. Each signal is a call of its own."""
    grouped: dict[str, dict[str, Undelivered]] = {}
    for key, failed in case.state.undelivered.items():
        grouped.setdefault(failed.party.key if failed.party else key, {})[key] = failed
    return grouped


def drop_outdated(case: AnyCaseBase, duties: Mapping[str, Text]) -> None:
    """Nobody is asked to pass on what no longer holds. `duties` has each open one's text by tag."""
    undelivered: dict[str, Undelivered] = case.state.undelivered
    for key, failed in list(undelivered.items()):
        failed.lines = current_lines(case, failed.lines, duties)
        if not failed.lines or failed.tag not in (None, *duties, *case.state.holds):
            del undelivered[key]


def _caller(case: AnyCaseBase, callee: Party | None) -> Party:
    owner = case.owning_station()
    if callee and callee.key == owner.key:
        return LINE_DISPATCHER
    return owner if callee and callee.role != "station" else case.who_phones_stations()


def phone_duties(case: AnyCaseBase) -> Iterator[RequiredDuty]:
    for about, missed in calls(case).items():
        waiting = {key: m for key, m in missed.items() if not m.phoned}
        key, last = list((waiting or missed).items())[-1]
        # Only the last reminder of each duty is passed on.
        newest = {m.tag or key: m for key, m in waiting.items()}
        lines = {str(line): line for m in newest.values() for line in m.lines}
        whom: list[str | Text] = [last.party.title if last.party else msg("the signalling")]
        text = PASS_IT_ON.fill(whom=listed(whom + list(last.phones)), message=[*lines.values()])
        caller, values = _caller(case, last.party), {"message": key}
        yield PHONE.owed(
            case, caller, text, values=values, met=not waiting, about=about, call=last.party
        )
