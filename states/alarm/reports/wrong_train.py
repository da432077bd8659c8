"""A corrected direction can show that the train which was stopped is not the alarmed one."""

from collections.abc import Iterator

from common.text import msg
from rulebook.plans.plan import Plan
from states.alarm import movement, places
from states.alarm.clearance import withdraw_ready
from states.alarm.facts import AlarmFacts
from states.alarm.reports.stop import TrainStopped, stand_of
from states.alarm.state import Stand


def is_the_wrong_way(case: AlarmFacts, stand: Stand | None, before: Plan) -> bool:
    way = case.plan.direction
    turned = set(case.plan.directions) != set(before.directions)
    if not (turned and stand and way):
        return False
    if way in case.ways_to(stand.place):
        # While both directions are stopped, a report may not show which signal halted the train.
        at_the_station = bool(before.direction) and stand.at not in (None, "open_line")
        before_detector = places.is_ahead(case.site, case.site.id, stand.place, way)
        return way not in case.ways_to_stand(stand) or bool(at_the_station and before_detector)
    if before.direction or stand.place in case.site.stations:
        return True
    # The open line is on no ladder, so it goes by the station that reported the stop.
    holder = stand.holders[0]
    return not (way in case.ways_to(holder) or holder in case.site.reporting_points(way))


def forget_its_paperwork(case: AlarmFacts, before: Plan) -> None:
    """Also if that train has left since."""
    if any(is_the_wrong_way(case, stand, before) for stand in _stops_with_work_done(case)):
        _forget_what_was_done(case)


def _stops_with_work_done(case: AlarmFacts) -> Iterator[Stand]:
    """Those since the passage at which the crew was told or the train inspected."""
    assert case.fact
    gone, stand = case.withdrawn_in_run(), None
    for fact in sorted(case.facts_of_run(), key=lambda fact: (fact.at, fact.number)):
        if fact.id in gone or not case.passed_at <= fact.at <= case.fact.at:
            continue
        if fact.report["type"] == TrainStopped.type:
            stand = stand_of(fact.implied, since=fact.at)
        elif stand and fact.report["type"] in ("crew_notified", "inspected"):
            yield stand


def _forget_what_was_done(case: AlarmFacts) -> None:
    case.follow("train_changed")
    case.state.inspections, case.state.detached = [], []
    withdraw_ready(case)


def was_stopped(case: AlarmFacts) -> None:
    text = msg("The train that was stopped runs the other way. The alarmed one runs on.")
    case.raise_incident(text)
    _forget_what_was_done(case)
    movement.forget_turns(case)
    movement.runs_again(case)
