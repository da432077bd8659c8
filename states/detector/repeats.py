"""A second alarm on an axle or wagon that was just found fit, or whose alarm was dismissed."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import product
from typing import NamedTuple

from common.names import may_be_same_train, same
from common.text import Text, moment, msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.settings import RepeatAlarm
from rulebook.findings.alarm import Finding
from rulebook.plans.wording import describe_findings
from states.alarm.case import AlarmCase
from states.alarm.coverage import is_about
from states.alarm.involved import train_numbers
from states.alarm.machines import DETECTION


class Alarmed(NamedTuple):
    case: AlarmCase
    # With their wagons, as `involved` gives them.
    findings: list[Finding]


def repeat_advice(new: Alarmed, earlier: list[Alarmed], rule: RepeatAlarm) -> list[Advice]:
    """About the latest such alarm; that one is linked to any before it."""
    newest_first = sorted(earlier, key=lambda old: old.case.state.opened_at, reverse=True)
    found = (advice for old in newest_first for advice in _repeats(new, old, rule))
    return [advice] if rule.enabled and (advice := next(found, None)) else []


def _cleared(new: AlarmCase, old: Alarmed) -> Iterator[tuple[Finding, Text]]:
    """The old alarm's findings that were let go, each with the sentence that says how."""
    state = old.case.state
    for inspection in state.inspections:
        if inspection.outcome == "fit" and inspection.at <= new.state.opened_at:
            text = msg(
                "Alarm {new} repeats alarm {old} at {detector}: {finding}. "
                "The inspection of {when} found it fit to run.",
                when=moment(inspection.at),
            )
            yield from ((f, text) for f in old.findings if is_about(inspection, f))
    dismissed = old.case.at(DETECTION) == "dismissed" and state.opened_at <= new.state.opened_at
    if dismissed and state.dismissal and state.dismissal.kind == "false":
        text = msg(
            "Alarm {new} repeats alarm {old} at {detector}: {finding}. "
            "That alarm was dismissed as false: {reason}",
            reason=state.dismissal.reason,
        )
        yield from ((finding, text) for finding in old.findings)


def _repeats(new: Alarmed, old: Alarmed, rule: RepeatAlarm) -> Iterator[Advice]:
    for before, how in _cleared(new.case, old):
        for now in (f for f in new.findings if _is_again(before, f, old.case, new.case, rule)):
            text = how.fill(
                new=new.case.state.id,
                old=old.case.state.id,
                detector=old.case.site.name,
                finding=describe_findings([before], old.case.site),
            )
            yield Advice(
                check="repeat_alarm",
                about=f"repeat/{old.case.state.id}",
                text=text,
                train=new.case.alarm.train.number,
                wagon=now.vehicle or before.vehicle,
                alarms=[new.case.state.id, old.case.state.id],
            )


def _is_again(
    before: Finding, now: Finding, old: AlarmCase, new: AlarmCase, rule: RepeatAlarm
) -> bool:
    apart = new.state.opened_at - old.state.opened_at
    if before.vehicle and now.vehicle:
        return same(before.vehicle, now.vehicle) and apart <= timedelta(days=rule.wagon_days)
    # Tomorrow's train has the same number and other wagons.
    numbers = product(train_numbers(old), train_numbers(new))
    same_train = any(may_be_same_train(one, other) for one, other in numbers)
    same_axle = before.axle is not None and before.axle == now.axle
    return same_train and same_axle and apart <= timedelta(hours=rule.axle_hours)
