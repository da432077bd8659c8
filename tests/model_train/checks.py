"""What must be true of the product, given the real train and what has been typed in."""

from dataclasses import replace

from tests.model_train import line_map
from tests.model_train.keyboard import PERMISSIONS, Fault

CHAIN = ["line_dispatcher", "regional_controller", "undertaking"]
ASKS_FOR_A_PLACE = "name_next_place"
_EXPLAIN_A_MOVE = (*PERMISSIONS, "train_renumbered", "crew_inspected")
_LEFT_UNRELEASED = {"release_before_departure", "ready_before_departure", "other_alarms_cleared"}
_BROKEN_BY = {
    "escape": _LEFT_UNRELEASED,
    "unreported escape": _LEFT_UNRELEASED,
    "unpermitted move to another place": _LEFT_UNRELEASED,
    "overrun": {"move_permitted"},
    "unpermitted move": {"move_permitted"},
}


def after_each_step(driver, train, keyboard, start):
    if keyboard.mistake:
        # The product has been misled, and may even believe that the train left lawfully.
        return
    on_paper = {note.type for note in keyboard.backlog}
    if {"point_designated", "run_authorised"} <= on_paper:
        # So an overloaded train may seem to have left from its technological point.
        return
    cases = {alarm: driver.case(alarm.id) for alarm in train.alarms}
    known = {alarm: case for alarm, case in cases.items() if alarm.identified}
    position = keyboard.last_sighting or start
    # Until a permission or a new direction is typed in, a sighting after it can mislead.
    unexplained = any(n.type in _EXPLAIN_A_MOVE or n.turns for n in keyboard.backlog)
    unexplained |= keyboard.reversed_on_paper_only or keyboard.returned_on_paper_only
    if not train.released:
        _held(train, cases.values(), None if unexplained else position)
    for alarm, case in known.items():
        if case.released and alarm.lacks:
            raise Fault("early release", f"{alarm.id} is released; uncovered: {alarm.uncovered}")
        if not unexplained:
            _no_stop_is_chased_in_vain(train, alarm, case, position, keyboard.passed)
        if keyboard.up_to_date:
            _no_work_is_chased_in_vain(alarm, case)
            _no_work_is_forgotten(train, alarm, case, position)
    if len({case.run for case in known.values()}) > 1 and not unexplained:
        raise Fault("two runs", "the train's alarms are not of one run")


def _held(train, cases, position):
    """The invariant: a stop order stands at the train or ahead, or somebody is asked for one."""
    orders = [order for case in cases for order in case.stop_orders]
    asked = any(duty.name == ASKS_FOR_A_PLACE for case in cases for duty in case.open_duties)
    if position is None:
        held = orders or asked
    elif position.in_station:
        held = any(train.route.stations[position.station] in places for places, _ in orders)
    else:
        held = asked or any(
            _reaches(train, place, at, position) for ps, at in orders for place in ps
        )
    if not held:
        raise Fault("not held", f"{_describe(train, position)}, and the orders are {orders}")


def _reaches(train, place, at, position):
    """Whether a signal of this place can still stop the train, or is holding it."""
    if place not in train.route.stations:
        return False
    signal = replace(position, station=train.route.stations.index(place))
    if at == "block_signals":
        return signal.onward().progress >= position.progress
    last = "entry_signal" if at == "entry_signal" and not position.standing else "exit_signal"
    return signal.at(last).progress >= position.progress


def _no_stop_is_chased_in_vain(train, alarm, case, position, passed):
    stations = train.route.stations
    where = _describe(train, position)
    reported_at = stations[(position if position.standing else position.back()).station]

    def known_to_be_behind(place, at):
        if place not in stations or _reaches(train, place, at, position):
            return False
        # Where an invented station lies, the product knows only from the reports.
        return place in passed or not any(map(line_map.invented, (place, reported_at)))

    for places, at in case.stop_orders:
        # Block signals stay at Stop until the other crews are told. A train on the open line is
        # reported under the name of the station on either side.
        lenient = at == "block_signals" or (position.standing and position.spot == "open_line")
        if not lenient and all(known_to_be_behind(place, at) for place in places):
            raise Fault("order behind the train", f"{where}, and {alarm.id} orders {places} {at}")
    for duty in case.open_duties:
        if position.standing and duty.name in ("stop_train", ASKS_FOR_A_PLACE):
            raise Fault("chased", f"{where}, and {alarm.id} asks {duty.owner} for {duty.name}")


def _no_work_is_chased_in_vain(alarm, case):
    done = {f"inform_{party}" for party in CHAIN[: alarm.informed]}
    done |= {"notify_crew"} if alarm.crew_told else set()
    done |= {"crew_inspection"} if alarm.crew_word is not None else set()
    done |= {"inspect"} if not alarm.to_inspect else set()
    done |= {"report_ready"} if not alarm.owes_ready else set()
    for duty in case.open_duties:
        if duty.name in done:
            raise Fault("chased", f"{alarm.id} asks {duty.owner} for {duty.name}, which is done")


def _no_work_is_forgotten(train, alarm, case, position):
    owed = {duty.name for duty in case.open_duties}
    if train.lacks and "release" in owed:
        raise Fault("early release", f"{alarm.id} asks for the release")
    if position.standing and alarm.uncovered and "inspect" not in owed:
        raise Fault("forgotten", f"{alarm.id} asks nobody to inspect {alarm.uncovered}")
    if not alarm.crew_told and "notify_crew" not in owed:
        raise Fault("forgotten", f"{alarm.id} asks nobody to tell the crew")


def at_the_end(driver, alarms):
    for alarm in alarms:
        case = driver.case(alarm.id)
        if case.stop_orders or not (case.closed and case.released):
            raise Fault("not closed", f"{alarm.id} ends as {case}")


def verdict(train, events, breaches):
    """`breaches` are the rules that the audit finds broken in the train's alarms.

    Each needs its own cause among the journey's `events`, and each cause its breach.
    """
    found = set(breaches)
    causes = [rules for event, rules in _BROKEN_BY.items() if event in events]
    explained = {"stopped_where_required"} if train.ran_past_the_ladder else set()
    if false := found - explained.union(*causes):
        raise Fault("false breach", f"nothing explains {', '.join(sorted(false))}")
    if train.escaped and not any(found & rules for rules in causes):
        raise Fault("escape unnoticed", "the train ran without permission, and no breach is found")


def _describe(train, position):
    if position is None:
        return "the train is not released"
    verb = "stands" if position.standing else "runs"
    return f"the train {verb} at {train.route.stations[position.station]}, {position.spot}"
