"""The ready report, the release and the limited moves: what each needs, and what it does."""

from collections.abc import Iterator

from common.names import same
from common.text import Text, msg
from review.checker.alarm.geography import reverse
from review.checker.alarm.old_journals import required
from review.checker.alarm.paperwork import Lack, Paperwork
from review.checker.alarm.position import OUTSIDE_STATION, PermittedMove
from review.checker.alarm.reported import Reported
from review.checker.alarm.train import TrainView

MOVES = ("move_authorised", "run_authorised", "moved_for_other_alarm")
GUARDED = ("ready", "released", *MOVES)


def lacks_for(train: TrainView, report: Reported) -> list[Lack]:
    """Why it should not have been accepted now."""
    own = train.alarms.get(report.alarm)
    if (own and not own.held) or _is_repeat(train, report):
        return []
    if report.type == "ready":
        why = own and own.uninspected()
        inspections = tuple(own.coverage.inspections.values()) if own else ()
        return [("inspection_before_ready", why, inspections)] if why else []
    found = list(_own_objections(train, own, report)) if own else []
    for other in train.holding(report):
        if other is not own and holds_back(other, report.type):
            found.append(("other_alarms_cleared", still_held_by(other), ()))
    return found


def holds_back(alarm: Paperwork, permission: str) -> bool:
    """Whether this alarm forbids a release or a move that is permitted in another."""
    lacks = alarm.lacks_to_leave() if permission == "released" else _lacks_to_follow(alarm)
    return alarm.held and bool(next(lacks, None))


def still_held_by(alarm: Paperwork) -> Text:
    return msg("alarm {alarm} still held it.", alarm=alarm.id)


def _is_repeat(train: TrainView, report: Reported) -> bool:
    return report.type in MOVES and bool(train.position.move)


def _lacks_to_follow(alarm: Paperwork) -> Iterator[Lack]:
    """An alarm that would let the train go does not keep it from another's move."""
    return alarm.lacks_to_move(None) if next(alarm.lacks_to_leave(), None) else iter(())


def _own_objections(train: TrainView, alarm: Paperwork, report: Reported) -> Iterator[Lack]:
    if report.type == "released":
        yield from alarm.lacks_to_leave()
        if train.position.standing and not train.is_held_by(report.actor):
            why = msg("{who} is not the one to do that.", who=report.actor.name)
            yield "release_before_departure", why, ()
        return
    if not train.position.standing:
        yield "move_permitted", msg("it was not reported as standing."), ()
    follows = report.type == "moved_for_other_alarm"
    yield from _lacks_to_follow(alarm) if follows else alarm.lacks_to_move(report.type)
    limited = required("move_only_into_the_next_station", report.format)
    if (
        report.type == "move_authorised"
        and limited
        and (too_far := _beyond_a_crews_word(train, alarm))
    ):
        yield "move_permitted", too_far, (alarm.crew_verdict,)


def _beyond_a_crews_word(train: TrainView, alarm: Paperwork) -> Text | None:
    """It takes a train from the open line or an entry signal into the next station, no further."""
    stand, geography = train.position.stand, train.geography
    if not (stand and alarm.crew_verdict and (to := alarm.crew_verdict.data.get("to"))):
        return None
    if stand.at and stand.at not in OUTSIDE_STATION:
        return msg("on the crew's word it may not leave {place} station.", place=stand.place)
    past_it = geography.beyond(to, stand.place, train.direction(stand.place))
    if (past_it and stand.at == "entry_signal") or geography.station_between(stand.place, to):
        return msg("{place} is not the next station.", place=to)
    return None


def grant(train: TrainView, report: Reported) -> None:
    if lacks := lacks_for(train, report):
        train.void.add(report.id)
    if report.type in MOVES and train.position.standing:
        _move(train, report, lacks)
    elif report.type == "ready" and not lacks:
        _ready(train, report)
    elif report.type == "released" and not lacks:
        release(train, report)


def _ready(train: TrainView, report: Reported) -> None:
    alarm = train.origin(report)
    alarm.learn(report)
    if inspections := alarm.coverage.inspections.values():
        train.keep(alarm, "inspection_before_ready", *inspections, report)


def release(train: TrainView, report: Reported) -> None:
    """An alarm that came to light later is released too, if it lacks nothing."""
    released = [
        alarm
        for alarm in train.alarms.values()
        if alarm.held
        if not next(alarm.lacks_to_leave(), None)
    ]
    for alarm in released:
        alarm.release = report
        train.keep(alarm, "ready_before_departure", alarm.ready, report)
        train.keep(alarm, "release_before_departure", report)
        if train.has_several_alarms(report):
            train.keep(alarm, "other_alarms_cleared", report)


def _move(train: TrainView, report: Reported, lacks: list[Lack]) -> None:
    own, position = train.alarms.get(report.alarm), train.position
    to = report.data.get("to")
    if own and report.type == "run_authorised":
        to = own.point
    elif own and own.crew_verdict and report.type == "move_authorised":
        to = own.crew_verdict.data.get("to")
    for alarm in () if lacks else train.holding(report):
        if alarm.order_received and same(to, alarm.point):
            alarm.chosen_point = to
            alarm.moves_to_point.append((report, to))
            train.keep(
                alarm, "written_order_given", alarm.order_written, alarm.order_received, report
            )
        else:
            train.keep(alarm, "move_permitted", alarm.crew_verdict or alarm.ready, report)
        if train.has_several_alarms(report):
            train.keep(alarm, "other_alarms_cleared", report)
    here = position.stand.place if position.stand else None
    way = train.direction(here)
    position.set_off()
    backwards = train.geography.beyond(to, here, reverse(way) if way else None)
    backwards |= bool(position.stand and position.stand.past_it and same(to, here))
    unfounded = [(train.origin(report).id, rule, why) for rule, why, _ in lacks]
    position.move = PermittedMove(to, backwards, unfounded)
