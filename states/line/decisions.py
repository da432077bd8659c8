"""Asks the tables in `machines.py` whether a train, order or permit may make a transition."""

from collections.abc import Iterable, Mapping
from typing import Any

from common.text import Text, msg
from rulebook.instructions.citations import cited
from states.core.machine import Guard, StateMachine
from states.core.records import OUR_RULE
from states.line import machines
from states.line.facts import LineFacts
from states.line.guards import GuardInput
from states.line.state import CrewOrder, Detachment, LineFault, LineTrain, Permit, Tracked

_TABLES: dict[type[Tracked], StateMachine] = {
    LineTrain: machines.TRAIN,
    CrewOrder: machines.ORDER,
    Permit: machines.PERMIT,
    Detachment: machines.DETACHMENT,
    LineFault: machines.FAULT,
}
_NOT_NOW = msg("This does not fit train {train} now: {status}.")

Values = Mapping[str, Any] | None


def status_of(item: Tracked) -> Text:
    return _TABLES[type(item)].states[item.status]


def can(item: Tracked, trigger: str) -> bool:
    """Whether its table has a row for this, whatever the guards say."""
    return _TABLES[type(item)].allows(item.status, trigger)


def fire(case: LineFacts, item: Tracked, trigger: str, values: Values = None) -> None:
    attempt = GuardInput(case, item, values or {})
    item.status = _TABLES[type(item)].fire(item.status, trigger, attempt)


def failing(case: LineFacts, item: Tracked, trigger: str, values: Values = None) -> list[Guard]:
    attempt = GuardInput(case, item, values or {})
    return list(_TABLES[type(item)].failing(item.status, trigger, attempt))


def refusals(case: LineFacts, item: Tracked, trigger: str, values: Values = None) -> list[Text]:
    """Why it may not, each reason with its clause. Empty if it may."""
    if isinstance(item, LineTrain) and not can(item, trigger):
        return [wrong_state(item, trigger)]
    return _worded(failing(case, item, trigger, values), GuardInput(case, item, values or {}))


def wrong_state(train: LineTrain, trigger: str) -> Text:
    texts = machines.TRAIN.state_refusals
    text = texts.get(f"{trigger} {train.status}") or texts.get(trigger, _NOT_NOW)
    return text.fill(train=train.number, status=status_of(train))


def with_clause(text: Text, clause: str) -> Text:
    return text if clause == OUR_RULE else msg("{text} [{clause}]", text=text, clause=cited(clause))


def reasons_to_stand(case: LineFacts, train: LineTrain) -> list[Text]:
    """What has come up since the authority was given, and must stop the train."""
    return _unmet(machines.WHILE_AUTHORISED, GuardInput(case, train))


def reasons_to_stop_shunting(case: LineFacts, permit: Permit) -> list[Text]:
    return _unmet(machines.WHILE_SHUNTING, GuardInput(case, permit))


def waits_for(case: LineFacts, train: LineTrain) -> list[Text]:
    """Whatever keeps the train where it is."""
    if train.status == "running":
        return reasons_to_stand(case, train)
    return refusals(case, train, "depart" if train.may_move else "authorised")


def _unmet(guards: Iterable[Guard], attempt: GuardInput[Any]) -> list[Text]:
    return _worded((guard for guard in guards if not guard(attempt)), attempt)


def _worded(guards: Iterable[Guard], attempt: GuardInput[Any]) -> list[Text]:
    rules = attempt.case.rules
    return [with_clause(guard.refusal_in(attempt), guard.clause_in(rules)) for guard in guards]
