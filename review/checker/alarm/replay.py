"""Plays a train's reports in the order in which they happened."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from common.names import fold
from review.checker.alarm import paperwork, permissions, sightings
from review.checker.alarm.old_journals import required
from review.checker.alarm.paperwork import Paperwork
from review.checker.alarm.reported import Reported
from review.checker.alarm.train import TrainView
from review.checker.record import Record
from rulebook.findings.wagon_numbers import axles_by_vehicle, may_be_one_wagon


def replay(members: Sequence[tuple[Record, datetime]], reports: Iterable[Reported]) -> TrainView:
    train = TrainView(members)
    for report in sorted(reports, key=lambda report: report.order):
        play(train, report)
    return train


def matters(report: Reported) -> bool:
    return report.type in _HANDLERS or report.type in paperwork.HANDLERS


def play(train: TrainView, report: Reported) -> None:
    if handler := _HANDLERS.get(report.type):
        handler(train, report)
    elif alarm := train.alarms.get(report.alarm):
        alarm.learn(report)


def _inspected(train: TrainView, report: Reported) -> None:
    """A detached vehicle is gone for every alarm."""
    own = train.alarms.get(report.alarm)
    if report.data["outcome"] == "vehicle_detached" and train.position.standing:
        findings = [finding for alarm in train.alarms.values() for finding in alarm.known.findings]
        for alarm in train.alarms.values():
            if alarm is own or not (own and _numbers_clash(own, alarm, report)):
                alarm.coverage.detach(report, findings)
    if own:
        own.learn(report)


def _numbers_clash(own: Paperwork, other: Paperwork, report: Reported) -> bool:
    """The two alarms give the detached vehicle's number to axles that no wagon has both of."""
    ours, theirs = (axles_by_vehicle(alarm.known.findings) for alarm in (own, other))
    data = report.data
    named = set(map(fold, [data["vehicle"]] if "vehicle" in data else data.get("vehicles", ())))
    gone = named or {number for number, axles in ours.items() if axles & {*data.get("axles", ())}}
    return any(
        not may_be_one_wagon(axle, ours.get(number, ()))
        for number in gone
        for axle in theirs.get(number, ())
    )


def _identified(train: TrainView, report: Reported) -> None:
    if not (alarm := train.alarms.get(report.alarm)):
        return
    ways, position = set(alarm.plan.directions), train.position
    assumed = alarm.known.assumed_way
    alarm.learn(report)
    if alarm is not train.judged or ways == set(alarm.plan.directions) or not alarm.must_stop:
        return
    if stand := position.stand:
        side = train.geography.side_of(stand.place, alarm.site)
        # A station on the other side may still work block signals on this direction's ladder.
        asked = len(ways) == 1 and required("ask_which_signal_halted_the_train", report.format)
        at_the_station = asked and stand.at not in (None, "open_line")
        halted = alarm.on_ladder(stand.place) and not at_the_station
        if not (side in (None, *alarm.plan.directions) or halted):
            # The train that stands runs the other way, so it is not the alarmed one.
            position.forget_stop()
            alarm.doubt_the_train()
    if position.running and assumed and assumed not in alarm.plan.directions:
        position.forget_other_train(alarm.site, assumed)


def _renumbered(train: TrainView, report: Reported) -> None:
    position, heading = train.position, report.data.get("direction")
    # Only a train that has stopped can reverse. Until that is reported, it is stopped as planned.
    runs_away = position.running and train.holding(report)
    if (
        heading
        and heading != train.direction()
        and position.stand
        and not (position.move or runs_away)
    ):
        position.turn(heading)
    for alarm in train.alarms.values():
        alarm.known.renumber(report.data["train"])


def _retracted(train: TrainView, report: Reported) -> None:
    """The stop itself is no longer among the reports. It may have been another train's."""
    for alarm in train.alarms.values():
        alarm.doubt_what_was_done(since=report.retracts_from or report.happened)


_HANDLERS: dict[str, Callable[[TrainView, Reported], None]] = {
    "train_stopped": sightings.stopped,
    "stop_missed": sightings.passed,
    "train_passed": sightings.passed,
    "departed": sightings.departed,
    "stop_retracted": _retracted,
    "next_place_named": lambda train, report: train.named.append(report.data["place"]),
    "inspected": _inspected,
    "train_identified": _identified,
    "train_renumbered": _renumbered,
    **dict.fromkeys(permissions.GUARDED, permissions.grant),
}
