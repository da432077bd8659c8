"""How a duty ended. It is done only if a report says that it was done.

Many duties also end because they have become needless: a station that reports the train standing
need not be called any more. The record must not say that anybody called it.
"""

from states.alarm import replay
from states.alarm.facts import AlarmFacts
from states.core.duties import Duty, Ending

# Beside the report that a duty asks for.
_ALSO_DONE_BY = {
    "informed": ("acknowledged",),
    "released": ("departed",),
    "dismissal_confirmed": ("dismissal_rejected",),
}
# These are no longer stated once they are done, so they are never seen as met.
_GONE_WHEN_DONE = {
    *("lift_block_signals", "confirm_departure", "detach_vehicle"),
    *("confirm_train", "settle_run", "name_next_station", "notify_other_crews"),
}


def ending_of(case: AlarmFacts, duty: Duty, met: bool) -> Ending:
    if duty.name == "stop_train" and _ran_past(case, duty.values["place"]):
        return "miss"
    reported = {case.event.report.get("type")} if case.event else set()
    if met:
        facts = replay.timeline(case)
        reported |= {f.report["type"] for f in facts if (f.received_at or f.at) >= duty.opened_at}
    elif duty.name not in _GONE_WHEN_DONE:
        return "lapse"
    # Any report in a case shows that its maker has seen the alarm.
    seen = duty.name == "acknowledge"
    done = reported & {duty.report, *_ALSO_DONE_BY.get(duty.report, ())}
    return "confirm" if seen or done else "lapse"


def taken_back(case: AlarmFacts) -> list[Duty]:
    """The stops that ended as done or missed on a report which has been withdrawn since."""
    if not (gone := case.withdrawn_in_run()):
        return []
    entered = [f.received_at or f.at for f in case.facts_of_run() if f.id in gone and f.shared]
    stops = [duty for duty in case.state.duties.values() if duty.name == "stop_train"]
    return [
        duty
        for duty in stops
        if duty.ended_at and any(duty.opened_at <= at <= duty.ended_at for at in entered)
        if not _is_borne_out(case, duty, stops)
    ]


def _is_borne_out(case: AlarmFacts, duty: Duty, stops: list[Duty]) -> bool:
    place, facts = duty.values["place"], replay.timeline(case)
    if duty.status == "done":
        said = (fact.implied for fact in facts if fact.report["type"] == "train_stopped")
        return any(stop.get("place") == place for stop in said)
    if duty.status != "missed" or case.is_through(place):
        return True
    # A place may have several signals. The first misses there stand, as many as are still known.
    known = max(
        sum(name == place for name, _ in case.state.passed),
        sum(place in order.missed for order in case.state.orders),
        sum(f.report["type"] == "stop_missed" and f.implied["place"] == place for f in facts),
    )
    missed = [d for d in stops if d.status == "missed" and d.values["place"] == place]
    return duty in missed[:known]


def _ran_past(case: AlarmFacts, place: str) -> bool:
    """Also where nobody reported the miss, and the train has turned up further on."""
    if (stand := case.standing_at) and stand.place == place:
        return False
    missed = any(place in order.missed for order in case.state.orders)
    return missed or (case.is_on_its_way(place) and case.is_through(place))
