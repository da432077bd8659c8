"""Makes a case's holds, duties and messages follow from its facts, and chases what is overdue."""

from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

from common.text import Text, listed, moment, msg
from states.core.base import AnyCaseBase
from states.core.call_offs import tell_of_change, tell_of_end
from states.core.duties import ENDED, Duty, Ending, RequiredDuty, open_duty
from states.core.message_lines import MessageLine
from states.core.outdated import about_duty, marked
from states.core.parties import Party, desk, distinct
from states.core.phoning import drop_outdated, phone_duties
from states.core.records import OUR_DEADLINE, Delivery
from states.core.restores import check_duties

# The journal keeps them all; a case that never closes must not grow for ever.
ENDED_DUTIES_KEPT = 60
ENDLESS_DUTIES_KEPT = 8

_TAKEN_BACK = msg("Neither done nor missed, since the report was withdrawn: {duty}")

_Standing = Literal["not_owed", "new", "waiting", "open", "met", "no_longer_required"]


def reconcile(case: AnyCaseBase) -> None:
    case.settle()
    _align_holds(case)
    _align_duties(case)
    _send_news(case)
    done = case.finished() and not case.open_duties()
    if done and not case.state.closed_at:
        case.state.closed_at = case.now
        case.state.alerted.clear()
        case.log("closed", msg("Closed: every duty is done."))
    elif not done and case.state.closed_at:
        case.state.closed_at = None
        case.log("reopened", msg("Opened again."))


def chase_overdue(case: AnyCaseBase) -> bool:
    chased = False
    while due := [duty for duty in case.open_duties() if duty.next_at <= case.now]:
        duty = min(due, key=lambda duty: duty.next_at)
        fell_due = duty.next_at
        duty.time_out(case.now, case.rules.deadlines, case.state.opened_at)
        _chase(case, duty, {"fell_due": fell_due.isoformat()})
        chased = True
    return chased


def _chase(case: AnyCaseBase, duty: Duty, data: dict[str, Any]) -> None:
    owner, *above = duty.addressees
    text = (
        msg("Escalated to {above}. Owed by {owner} since {due}: {duty}")
        if above
        else msg("Reminder to {owner}, due {due}: {duty}")
    ).fill(owner=owner.title, due=moment(duty.due_at), duty=duty.text)
    if above:
        text = text.fill(above=listed(party.title for party in above))
    kind = "escalation" if above else "reminder"
    data |= _about(duty) | {"to": [p.key for p in distinct([duty.owner, *duty.escalated_to])]}
    case.log(kind, text, OUR_DEADLINE, data=data)
    for party in distinct(duty.addressees):
        _send(case, party, kind, [about_duty(duty, text)], duty.tag)


def _align_holds(case: AnyCaseBase) -> None:
    """The register works out the gateway's signals from the result."""
    held, wanted = case.state.holds, case.wanted_holds()
    for key, hold in wanted.items():
        if key not in held:
            held[key] = hold
            data = {"key": key, **hold.signal}
            case.log("order", hold.text, hold.clause, data=data, logbook=hold.logbook)
        elif hold.signal.get("train") != held[key].signal.get("train"):
            # The hold keeps its key: there must be no moment without it.
            held[key] = hold
            text = msg("The order now names the train: {hold}", hold=hold.text)
            case.log("order_updated", text, hold.clause, data={"key": key, **hold.signal})
    for key in [key for key in held if key not in wanted]:
        hold = held.pop(key)
        text = msg("No longer needed for this case: {hold}", hold=hold.text)
        case.log("order_ended", text, hold.clause, data={"key": key, **hold.signal})


def _align_duties(case: AnyCaseBase) -> None:
    duties: dict[str, Duty] = case.state.duties
    required = _all_required(case)
    was_due = {duty.name: duty.due_at for duty in case.open_duties()}
    _end_duties(case, required)
    for key, wanted in required.items():
        standing = _standing(duties.get(key), wanted)
        if standing == "new":
            # An ended duty under this key makes way, so that the dict stays in order of opening.
            duties.pop(key, None)
            duties[key] = _open(case, _with_inherited_deadline(case, wanted, was_due))
        elif standing in ("open", "waiting"):
            was = duties[key].text
            duties[key].follow(wanted, case.now, case.state.seq)
            if standing == "open":
                tell_of_change(case, duties[key], was)
        if standing in ("new", "waiting") and not wanted.waiting:
            case.tell(duties[key].owing_desk, about_duty(duties[key]))
    kept = ENDLESS_DUTIES_KEPT if case.endless else ENDED_DUTIES_KEPT
    if len(duties) > kept:
        for key in [key for key, duty in duties.items() if not duty.open][:-kept]:
            del duties[key]


def _end_duties(case: AnyCaseBase, required: dict[str, RequiredDuty]) -> None:
    for duty in case.taken_back():
        _end(case, duty, "take_back")
    for key, duty in [(key, duty) for key, duty in case.state.duties.items() if duty.open]:
        if (standing := _standing(duty, required.get(key))) in ("met", "no_longer_required"):
            _end(case, duty, case.ending_of(duty, met=standing == "met"))
            tell_of_end(case, key, duty)


def _standing(duty: Duty | None, required: RequiredDuty | None) -> _Standing:
    """Compares the duty that the case has with what its facts now require."""
    if not (duty and duty.open):
        return "new" if required and not required.met else "not_owed"
    if required is None:
        return "no_longer_required"
    if required.met:
        return "met"
    return "waiting" if duty.waiting else "open"


def _all_required(case: AnyCaseBase) -> dict[str, RequiredDuty]:
    """The kind's own duties, and those to phone what is undelivered and still holds."""
    required = {each.key: each for each in (*check_duties(case), *case.required_duties())}
    if case.state.undelivered:
        owed = {
            duty.tag: required[key].text
            for key, duty in case.state.duties.items()
            if _standing(duty, required.get(key)) in ("open", "waiting")
        }
        drop_outdated(case, owed)
        required |= {each.key: each for each in phone_duties(case)}
    if territory := case.state.territory:
        for each in required.values():
            each.territory = each.territory or territory
            each.call = each.call and desk(each.call, territory)
    return required


def _with_inherited_deadline(
    case: AnyCaseBase, required: RequiredDuty, was_due: dict[str, datetime]
) -> RequiredDuty:
    inherited = was_due.get(required.name) if required.keeps_deadline else None
    inherited = inherited or case.earlier_deadline(required.key)
    return replace(required, due_at=inherited) if inherited else required


def _open(case: AnyCaseBase, required: RequiredDuty) -> Duty:
    duty = open_duty(required, f"duty-{case.state.seq + 1}", case.now)
    text = msg(
        "For {owner}, by {due}: {duty}",
        owner=duty.owing_desk.title,
        due=moment(duty.due_at),
        duty=duty.text,
    )
    case.log("duty", text, duty.clause, data=_about(duty))
    return duty


def _end(case: AnyCaseBase, duty: Duty, trigger: Ending) -> None:
    duty.end(trigger, case.now)
    text = _TAKEN_BACK if trigger == "take_back" else ENDED[duty.status]
    case.log(f"duty_{duty.status}", text.fill(duty=duty.text), duty.clause, data=_about(duty))


def _about(duty: Duty) -> dict[str, Any]:
    optional = {
        "territory": duty.territory,
        "provisional": duty.provisional,
        "place": duty.status == "missed" and duty.values.get("place"),
    }
    return {
        "duty": duty.name,
        "tag": duty.tag,
        "owner": duty.owner.key,
        "due_at": duty.due_at.isoformat(),
    } | {name: value for name, value in optional.items() if value}


def _send_news(case: AnyCaseBase) -> None:
    # Whoever has just reported is looking at the case, and sees what follows for them.
    for key, party in list(case.state.alerted.items()):
        if case.actor.works(party):
            del case.state.alerted[key]
    # Only now is it known in whose territory the event has left the train.
    untold, case.news = case.news, {}
    news: dict[str, tuple[Party, list[Text]]] = {}
    for party, lines in untold.values():
        party = desk(party, case.state.territory)
        news.setdefault(party.key, (party, []))[1].extend(lines)
    for party, lines in news.values():
        # A reply by SMS shows its sender nothing.
        if not case.actor.works(party) or case.actor.via == "reply":
            _send(case, party, "notice", marked(case, lines), None)


def _send(
    case: AnyCaseBase, party: Party, kind: Any, lines: list[MessageLine], tag: str | None
) -> None:
    if not all(line.needs_no_answer for line in lines):
        case.state.alerted[party.key] = party
    seq = case.state.seq
    key = f"{case.state.id}-m{seq}-{sum(sent.seq == seq for sent in case.deliveries)}"
    case.deliveries.append(Delivery(key=key, seq=seq, kind=kind, party=party, lines=lines, tag=tag))
