"""What a train's card says when a report was recorded and did not do what its maker expected."""

from collections.abc import Iterator
from difflib import get_close_matches

from sqlalchemy import Connection

from activities.contacts import ANY_OTHER
from activities.directory import Directory
from common.names import fold
from common.text import Text, listed, moment, msg
from register.access import accounts
from rulebook.plans.wording import sentences
from states.alarm.case import AlarmCase
from states.alarm.duties.identifying import name_of
from states.alarm.machines import DETECTION, READY, STOP, WRITTEN_ORDER
from states.alarm.reports.clearing import Inspected
from states.alarm.state import Fact
from states.core import restores
from states.core.duties import Duty
from states.core.parties import Actor
from wayside.web.console.frame.words import distinct


def remarks_on(
    db: Connection, alarms: list[AlarmCase], actor: Actor, contacts: Directory | None
) -> list[Text]:
    """`alarms` are all of one train's, also those that are closed."""
    found = [text for case in alarms for text in _dismissal(case, alone=len(alarms) == 1)]
    alarmed = {finding.axle for case in alarms for finding in case.alarm.findings}
    for case in (case for case in alarms if not case.state.closed_at):
        for duty in case.open_duties():
            found += _not_met(case, duty, alarmed)
        if actor.role != "undertaking":
            found += [*_absent_permissions(case), *_doubtful_names(db, case, contacts)]
    return distinct(found)


def _dismissal(case: AlarmCase, alone: bool) -> Iterator[Text]:
    if case.at(DETECTION) == "doubted":
        text = msg("Reported as false, and holds the train until a second person agrees: {name}.")
        waits = msg("Reported as false, and waits for a second person: {name}.")
        yield (text if case.held else waits).fill(name=name_of(case))
    elif case.at(DETECTION) == "dismissed" and (case.standing or not alone):
        text = msg("Confirmed as a false or test alarm, and no longer holds the train: {name}.")
        yield text.fill(name=name_of(case))


def _not_met(case: AlarmCase, duty: Duty, alarmed: set[int | None]) -> Iterator[Text]:
    """The duty was answered, and is still open."""
    answers = (fact for fact in reversed(case.state.facts) if _answers(case, fact, duty))
    if not (fact := next(answers, None)):
        return
    done = next((each for each in case.state.inspections if each.fact == fact.id), None)
    if done and duty.name == "inspect":
        fields = {name: value for name, value in fact.report.items() if name != "type"}
        said = [msg("Recorded: {report}", report=Inspected.model_validate(fields).describe(case))]
        if None not in alarmed and done.axles and alarmed.isdisjoint(done.axles):
            said.append(msg("No alarm names axle {axles}.", axles=listed(done.axles)))
        yield sentences(*said, *case.refusals(READY, "ready"))
    elif fact.dated and not done:
        at = (
            fact.at.replace(second=0, microsecond=0)
            if fact.report.get("to_the_minute")
            else fact.at
        )
        yield msg(
            "“{report}” is recorded for {time}. It does not count, as the case changed after that "
            "time. Report it again, or correct the time.",
            report=case.reports[duty.report].label,
            time=moment(at),
        )


def _answers(case: AlarmCase, fact: Fact, duty: Duty) -> bool:
    named = {name: value for name, value in duty.values.items() if isinstance(value, str)}
    return (
        fact.report["type"] == duty.report
        and fact.id not in case.state.withdrawn
        and (fact.received_at or fact.at) > duty.opened_at
        and all(fold(str(fact.report.get(name, one))) == fold(one) for name, one in named.items())
    )


def _absent_permissions(case: AlarmCase) -> Iterator[Text]:
    """Where the last report leads people to expect a button, the guards say why there is none."""
    if not (case.held and case.standing):
        return
    crew, ready = case.state.crew_verdict, case.at(READY) == "ready"
    if case.at(WRITTEN_ORDER) == "handed_over":
        text = msg("The train cannot be sent on yet.")
        reasons = case.refusals(STOP, "run_authorised")
    elif ready and not case.short_of_point:
        text = msg("The train cannot be released yet.")
        reasons = case.missing_for_release()
    elif crew and crew.outcome == "may_move" and not crew.used and not ready:
        text = msg("The crew's word is recorded, but no move to {place} can be permitted.")
        text = text.fill(place=crew.to or "")
        reasons = [*restores.unchecked(case), *case.refusals(STOP, "move_authorised")]
    else:
        return
    if reasons:
        yield sentences(text, *reasons)


def _doubtful_names(db: Connection, case: AlarmCase, contacts: Directory | None) -> Iterator[Text]:
    number, undertaking = case.alarm.train.number, case.undertaking.name
    if number and not any(map(str.isdigit, number)):
        yield msg("“{number}” does not look like a train number. Check it.", number=number)
    typed = case.state.train.undertaking or case.state.alarm.passage.startswith("hand-")
    if not (undertaking and typed):
        return
    names = [actor.undertaking for actor, _ in accounts.everyone(db)]
    names += [c.name for c in (contacts.all() if contacts else ()) if c.role == "undertaking"]
    known = {fold(name): name for name in names if name and name != ANY_OTHER}
    if fold(undertaking) not in known:
        text = msg("No account or contact has the undertaking “{name}”.", name=undertaking)
        alike = get_close_matches(fold(undertaking), known, 1)
        hint = msg("Is it {name}?", name=known[alike[0]]) if alike else msg("Check the name.")
        yield sentences(text, hint)
