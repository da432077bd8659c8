"""What each report of the train's whereabouts does, and what it shows the train to have done."""

from itertools import chain

from common.names import find, fold, same
from common.text import listed, msg
from review.checker.alarm import permissions
from review.checker.alarm.geography import reverse
from review.checker.alarm.old_journals import required
from review.checker.alarm.paperwork import Paperwork
from review.checker.alarm.position import OUTSIDE_STATION, PARTS, PermittedMove, SeenStand
from review.checker.alarm.reported import Reported
from review.checker.alarm.train import TrainView
from rulebook.rules.site import Rung

_PAST_THE_LADDER = msg("it passed the last place that the instruction names.")


def stopped(train: TrainView, report: Reported) -> None:
    place, position = report.data["place"], train.position
    stand = position.stand
    if stand and position.stands_at(place):
        _stopped_again(train, stand, report)
        return
    rung, held = _rung_at(train, report), train.holding(report)
    last_word = held and not (position.move or required("withdraw_a_wrong_sighting", report.format))
    corrects = bool(last_word and position.standing and report.data.get("corrects_place"))
    if not last_word and _is_old_news(train, report, rung):
        _left_earlier(train, place, report)
        return
    if position.move:
        _check_limits(train, place, report, stands=True)
    elif stand and position.standing and not corrects and _is_further_on(train, place, stand):
        _leave(train, report)
    if position.running:
        _check_place(train, place, report)
    if not position.is_behind(place, train.direction(place)):
        # Not so for a train that has been beyond the place, and was moved back.
        _withdraw_misses_at(train, place)
    elif last_word:
        _take_back_what_lies_beyond(train, place)
    on_the_way = bool(position.move)
    at = report.data.get("at") or _part(train, rung, place)
    before_detector = train.geography.beyond(train.judged.site.id, place, train.direction(place))
    past_it = at == "open_line" and bool(before_detector or _is_past_entry(train, place))
    after = stand.place if stand and position.standing else None
    position.stop(SeenStand(place, at, [report], past_it, after))
    for alarm in train.alarms.values():
        alarm.left_cleared = False
        if alarm.release or train.is_before(alarm, report):
            continue
        alarm.start_again(keep_order=corrects or (on_the_way and alarm.short_of_point))
        alarm.stopped_it = alarm.must_stop or alarm in held or alarm.id == report.alarm
        side = train.geography.side_of(place, alarm.site)
        if side and alarm.known.train.number and not alarm.plan.direction:
            alarm.known.settle_by_stop(side)


def _take_back_what_lies_beyond(train: TrainView, place: str) -> None:
    position, way = train.position, train.direction(place)
    rungs = (rung for route in train.judged.plan.directions.values() for rung in route.ladder)
    # Block signals may halt a train short of a station that has said it cannot stop it.
    halted = any(rung.at == "block_signals" and find(place, rung.places) for rung in rungs)
    for seen in [seen for seen in position.reached if train.geography.beyond(seen, place, way)]:
        position.reached.remove(seen)
        if halted:
            _withdraw_misses_at(train, seen)


def _is_past_entry(train: TrainView, place: str) -> bool:
    position = train.position
    return bool(find(place, position.left)) or (fold(place), "entry_signal") in position.missed


def _is_further_on(train: TrainView, place: str, stand: SeenStand) -> bool:
    """While the direction is unsettled, a train on the detector's other side is another train."""
    return train.geography.beyond(place, stand.place, train.direction(stand.place))


def _is_old_news(train: TrainView, report: Reported, rung: Rung | None) -> bool:
    place, position = report.data["place"], train.position
    stand, move = position.stand, position.move
    open_line = report.data.get("at") == "open_line" or (rung and rung.at == "block_signals")
    if move and stand and same(place, stand.place):
        elsewhere = bool(move.to) and not same(place, move.to)
        return elsewhere or report.data.get("at") in OUTSIDE_STATION
    if position.runs_backwards or (rung and rung.at == "block_signals"):
        return False
    has_left = find(place, position.left) and find(place, position.accounted_for)
    return position.is_behind(place, train.direction(place)) or bool(has_left and not open_line)


def _stopped_again(train: TrainView, stand: SeenStand, report: Reported) -> None:
    """A repeat, or the train has drawn in. If the crew must inspect, that needs a permission."""
    at = report.data.get("at")
    if at and stand.at in OUTSIDE_STATION and PARTS.index(at) > PARTS.index(stand.at):
        for alarm in train.holding(report):
            if alarm.must_stop and alarm.plan.crew_inspects and next(alarm.lacks_to_leave(), None):
                why = msg("it drew in at {place} with no permission.", place=stand.place)
                train.breach(alarm, "move_permitted", why, stand.reports[0], report)
        stand.at = at
    elif at and (not stand.at or PARTS.index(at) > PARTS.index(stand.at)):
        stand.at = at
    stand.reports.append(report)
    train.origin(report).stopped_it = True


def _rung_at(train: TrainView, report: Reported) -> Rung | None:
    """The nearest rung at the report's place that the train has not passed."""
    if train.position.standing:
        return None
    for alarm in (train.origin(report), *train.alarms.values()):
        routes = alarm.plan.directions.items()
        ladders = [train.position.rungs_ahead(route, way) for way, route in routes]
        # While both directions are stopped, one's next rung is nearer than the other's later ones.
        for rung in chain(*(ladder[:1] for ladder in ladders), *ladders):
            if find(report.data["place"], rung.places):
                return rung
    return None


def _part(train: TrainView, rung: Rung | None, place: str) -> str | None:
    if train.position.move:
        return "station" if same(place, train.position.move.to) else None
    if rung and rung.at == "block_signals":
        return "open_line"
    return rung.at if rung and rung.at in PARTS else None


def _check_place(train: TrainView, place: str, report: Reported) -> None:
    alarms = train.alarms.values()
    urgent = any(a.site.levels[level].urgent for a in alarms for level in a.plan.stopping_levels)
    # Block signals halt it wherever it is in the section.
    open_line = report.data.get("at") == "open_line" or not train.geography.is_station(place)
    planned = any(a.on_ladder(place) for a in alarms) or find(place, train.named)
    for alarm in _never_stopped(train, report):
        unreported = _has_rungs_ahead(train, alarm, place)
        if not (planned or (urgent and open_line)):
            why = msg("it stopped at {place}, where no stop was planned.", place=place)
        elif unreported and not open_line and _is_past_the_ladder(train, alarm, place):
            why = _PAST_THE_LADDER
        else:
            train.keep(alarm, "stopped_where_required", report)
            continue
        if unreported:
            train.breach(alarm, "stopped_where_required", why, report)


def _never_stopped(train: TrainView, report: Reported) -> list[Paperwork]:
    """The alarms that hold the train, and since whose detector it has not stood."""
    stand = train.position.stand
    return [a for a in train.holding(report) if not stand or train.is_before(a, stand.reports[0])]


def _is_past_the_ladder(train: TrainView, alarm: Paperwork, place: str) -> bool:
    way = train.direction(place)
    route = alarm.plan.directions.get(way) if way else None
    if not route or alarm.on_ladder(place):
        return False
    return any(train.geography.beyond(place, last, way) for last in route.ladder[-1].places)


def _withdraw_misses_at(train: TrainView, place: str) -> None:
    """A train that has stood elsewhere since its overrun has come back, and did overrun."""
    stand = train.position.stand
    train.breaches = [
        breach
        for breach in train.breaches
        if not (cause := breach.evidence[-1])
        or not (cause.type == "stop_missed" and same(cause.data["place"], place))
        or breach.rule == "release_before_departure"
        or (breach.rule == "move_permitted" and stand and stand.reports[0].order > cause.order)
    ]


def passed(train: TrainView, report: Reported) -> None:
    """A missed stop, or a traffic system's sighting."""
    place, position = report.data["place"], train.position
    stand = position.stand
    if report.type == "train_passed" and position.is_behind(place, train.direction(place)):
        return
    if position.standing and stand:
        if not _is_further_on(train, place, stand):
            if not (same(place, stand.place) or _is_on_the_way(train, stand.place)):
                # The train stands off the known line, so it may well have passed this signal.
                for signal in _signals_meant(train, report):
                    position.miss(place, signal, not _has_a_later_signal(train, place, signal))
            return
        _leave(train, report)
    elif position.move and not _check_limits(train, place, report, stands=False):
        return
    could_be_stopped = [
        a for a in _never_stopped(train, report) if _has_rungs_ahead(train, a, place)
    ]
    rung = _rung_at(train, report) if report.type == "stop_missed" else None
    if rung and rung.at == "entry_signal" and not _has_another_signal(train, place):
        # The ladder has no other signal here, so a miss means that the train ran through.
        rung = rung.model_copy(update={"at": "station"})
    # Fix the signal at the first reading, so that a backdated report cannot change it.
    report.signal = report.signal or (rung.at if rung else None)
    if at := report.data.get("at") or (rung and report.signal):
        position.miss(place, at, through=not _has_a_later_signal(train, place, at))
    elif report.type == "train_passed" or not any(fold(place) == p for p, _ in position.missed):
        position.run_through(place)
    for alarm in could_be_stopped:
        if not _has_rungs_ahead(train, alarm, place):
            train.breach(alarm, "stopped_where_required", _PAST_THE_LADDER, report)


def _is_on_the_way(train: TrainView, place: str) -> bool:
    return train.geography.side_of(place, train.judged.site) is not None


def _signals_meant(train: TrainView, report: Reported) -> list[str]:
    if "at" in report.data:
        return [report.data["at"]]
    rungs = (r for route in train.judged.plan.directions.values() for r in route.ladder)
    return [rung.at for rung in rungs if find(report.data["place"], rung.places)]


def _has_another_signal(train: TrainView, place: str) -> bool:
    routes = (route for alarm in train.alarms.values() for route in alarm.plan.directions.values())
    signals = ([rung.at for rung in route.ladder if find(place, rung.places)] for route in routes)
    return any(len(at_one_place) > 1 for at_one_place in signals)


def _has_a_later_signal(train: TrainView, place: str, at: str) -> bool:
    routes = (route for alarm in train.alarms.values() for route in alarm.plan.directions.values())
    signals = ([rung.at for rung in route.ladder if find(place, rung.places)] for route in routes)
    own = ([signal for signal in found if signal != "block_signals"] for found in signals)
    return any(at in found[:-1] for found in own)


def _has_rungs_ahead(train: TrainView, alarm: Paperwork, seen_at: str) -> bool:
    routes, side = alarm.plan.directions, train.direction(seen_at)
    # Without a number, the train that was seen on one side may be another.
    ways = [side] if side and side in routes and alarm.known.train.number else routes
    return any(train.position.rungs_ahead(routes[way], way) for way in ways)


def departed(train: TrainView, report: Reported) -> None:
    position = train.position
    place = report.left_from = report.left_from or _left_from(train, report)
    stand = position.stand
    if position.move:
        origin = stand and same(place, stand.place)
        _has_moved(train, position.move, report)
        if place and not origin and _check_limits(train, place, report, stands=False):
            position.run_through(place)
            position.accounted_for.append(place)
    elif place and not position.stands_at(place) and _is_behind_it(train, place):
        _left_earlier(train, place, report)
    elif place and _came_from(train, place):
        _left_earlier(train, place, report)
        position.left.append(place)
    elif position.standing or place or not stand:
        _leave(train, report)
        if place and not (stand and same(place, stand.place)):
            position.run_through(place)
            position.accounted_for.append(place)


def _came_from(train: TrainView, place: str) -> bool:
    """It stood there before it was reported off the network, where nothing is behind or ahead."""
    stand = train.position.stand if train.position.standing else None
    return bool(stand and same(place, stand.after) and not _is_on_the_way(train, stand.place))


def _is_behind_it(train: TrainView, place: str) -> bool:
    position = train.position
    has_left = find(place, position.left) and find(place, position.accounted_for)
    return bool(has_left) or position.is_behind(place, train.direction(place))


def _left_from(train: TrainView, report: Reported) -> str | None:
    """The report's place, or the reporter's post if the train can have been there."""
    position, stand = train.position, train.position.stand
    if "place" in report.data:
        return str(report.data["place"])
    if stand and train.is_held_by(report.actor):
        return stand.place
    only_own = required("report_only_ones_own_departure", report.format)
    may_be_behind = not stand or (position.standing and only_own)
    for post in report.actor.posts:
        own = train.origin(report)
        side = train.geography.side_of(post, own.site)
        on_its_way = side and own.plan.direction in (None, side)
        if stand and (way := own.plan.direction):
            # A station before the detector is on the way too if it works block signals there.
            on_its_way = on_its_way or train.geography.may_come_to(post, own.site, way)
        further = stand and _is_further_on(train, post, stand)
        if further or find(post, position.accounted_for) or (on_its_way and may_be_behind):
            return post
    return stand.place if stand else None


def _leave(train: TrainView, report: Reported) -> None:
    """The departure is the release if nothing was missing in any alarm, and else an escape."""
    position, holding = train.position, train.holding(report)
    stop = position.stand.reports[0] if position.stand and position.standing else None
    lacking = [alarm for alarm in holding if next(alarm.lacks_to_leave(), None)]
    if not lacking:
        permissions.release(train, report)
    for alarm in train.alarms.values():
        alarm.left_cleared = (
            bool(stop and lacking) and alarm not in lacking and not train.is_before(alarm, report)
        )
        if alarm.release and not lacking:
            train.keep(alarm, "release_before_departure", report)
        elif alarm in lacking:
            _escaped(train, alarm, stop, report)
        elif lacking and stop and alarm in holding:
            why = permissions.still_held_by(lacking[0])
            train.breach(alarm, "other_alarms_cleared", why, stop, report)
    position.set_off()
    for alarm in train.alarms.values():
        if not alarm.release:
            alarm.start_again()


def _escaped(train: TrainView, alarm: Paperwork, stop: Reported | None, report: Reported) -> None:
    why = msg("it left without being released.")
    if report.type != "departed":
        why = msg("it turned up at {place} without being released.", place=report.data["place"])
    train.breach(alarm, "release_before_departure", why, stop, report)
    if stop and not alarm.ready:
        why = msg("no valid ready report stood.")
        train.breach(alarm, "ready_before_departure", why, stop, report)


def _left_earlier(train: TrainView, place: str, report: Reported) -> None:
    """News of a place behind the train moves nothing, but shows that it stood there and left."""
    position, way = train.position, train.direction(place)
    excused = any(
        same(place, earlier) or train.geography.beyond(place, earlier, way)
        for earlier in position.accounted_for
    )
    if excused or not way or train.geography.side_of(place, train.judged.site) != way:
        return
    position.accounted_for.append(place)
    for alarm in train.holding(report):
        if alarm.must_stop:
            why = msg("it left {place} without being released.", place=place)
            train.breach(alarm, "release_before_departure", why, report)


def _has_moved(train: TrainView, move: PermittedMove, report: Reported) -> None:
    """A permission that has lost its grounds is a breach once the train is seen to have used it."""
    for alarm, rule, why in move.unfounded:
        train.breach(train.alarms[alarm], rule, why, report)
    move.unfounded = []


def _check_limits(train: TrainView, place: str, report: Reported, stands: bool) -> bool:
    """Whether the sighting is past the end of the permitted move, which then is over."""
    position, way = train.position, train.direction(place)
    move = position.move
    assert move
    way = reverse(way) if way and move.backwards else way
    _has_moved(train, move, report)

    def is_past(limit: str | None) -> bool:
        return train.geography.beyond(place, limit, way) or (not stands and same(place, limit))

    for alarm in train.holding(report):
        limits = [move.to, *(done.data["destination"] for done in alarm.coverage.limits())]
        ahead = [p for p in limits if p == move.to or not find(p, position.accounted_for)]
        if past := [limit for limit in dict.fromkeys(ahead) if limit and is_past(limit)]:
            why = msg("it ran past {place}.", place=listed(past))
            train.breach(alarm, "move_permitted", why, report)
    if not is_past(move.to):
        return False
    position.move, position.overran_backwards = None, move.backwards
    for alarm in train.alarms.values():
        alarm.start_again()
    return True
