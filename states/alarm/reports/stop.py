"""Where the train is. These are facts: they are accepted, and escalated if they are bad news."""

from datetime import datetime
from typing import Any

from pydantic import Field

from common.fields import DIRECTIONS, Name, Prose
from common.names import find
from common.text import Text, either, label, msg
from rulebook.findings.alarm import MeasuredSpeed
from rulebook.plans.wording import where
from rulebook.rules.site import Rung, Signal
from states.alarm import clauses, clearance, orders, places, sightings
from states.alarm.duties.stopping import stands_where
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.moving import next_place
from states.alarm.reports.base import AlarmReport
from states.alarm.state import Spot, Stand
from states.core.parties import DISPATCHERS, Actor, Party, stations

_LETS_IT_GO = {
    *("crew_inspected", "inspected", "ready", "released"),
    *("written_order_issued", "written_order_handed_over"),
}


def rungs_at(case: AlarmFacts, place: str) -> list[Rung]:
    """Those that name the place, the one that a report most likely means first."""
    rungs = [orders.next_rung(case, way) for way in case.plan.directions if case.running]
    rungs += [order.rung for order in case.open_orders() if place not in order.missed]
    rungs += [rung for route in case.routes for rung in route.ladder]
    return [rung for rung in rungs if rung and place in rung.places]


def stations_for(case: AlarmFacts, place: str) -> list[str]:
    """Who works the signals at a place, then the place itself."""
    return list(dict.fromkeys([places.worker_of(case.site, place), place]))


def stand_of(implied: dict[str, Any], **more: Any) -> Stand:
    return Stand(**{k: v for k, v in implied.items() if k in Stand.model_fields}, **more)


def in_doubt(case: AlarmFacts) -> dict[str, Any]:
    """While it is not clear which alarms are this train's, its departure is no release."""
    doubted = case.other_numbers() or case.holding_suspects("held", "movable")
    return {"in_doubt": True} if doubted else {}


def _on_its_way_here(case: AlarmFacts, place: str | None) -> bool:
    """Whether an earlier report is about the stretch from another alarm's detector to this one.

    While the direction is open, such a place would seem to lie ahead in the other direction.
    """
    if not (place and case.fact and case.fact.at < case.passed_at) or case.plan.direction:
        return False
    site = case.site
    return any(
        places.is_ahead(site, site.id, place, way)
        and (place == other.detector or places.is_ahead(site, place, other.detector, way))
        for other in case.state.run.alarms
        for way in DIRECTIONS
    )


class SightingReport(AlarmReport):
    shared = True
    checks_restore = True

    def clause(self, case: AlarmFacts) -> str:
        return case.routes[0].clause if case.routes else case.site.clauses.ready

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        """What the train did on its way to this alarm's detector is no matter for this alarm."""
        assert case.fact
        place = case.fact.implied.get("place")
        ahead = place and case.is_on_its_way(place)
        if case.fact.at >= case.passed_at or (ahead and not _on_its_way_here(case, place)):
            self.change(case)


class PlaceReport(SightingReport):
    """Made by the station of the place or the reporting point, or passed on by the signalling."""

    place: Name = Field(title=label("Place"))

    made_by = AlarmFacts.staffed_stations

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held and (not case.standing or bool(case.ways_in_doubt()))

    def entitled(self, case: AlarmFacts) -> list[Party]:
        place = case.known_place(self.place)
        # Whoever passes the order on may pass the answer back.
        passed_on_by = [name for rung in rungs_at(case, place) for name in rung.ordered_by]
        named = [*stations_for(case, place), *passed_on_by, *case.site.reporting_points()]
        # A place that is no station here, such as the open line, is anyone's who had an order.
        return stations(named) + ([] if place in case.site.stations else case.holders())

    def authorize(self, case: AlarmFacts, actor: Actor) -> Text | None:
        return None if actor.role == "system" else super().authorize(case, actor)

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        ordered = [p for o in case.open_orders() for p in o.rung.places if p not in o.missed]
        later = [p for route in case.routes for rung in route.ladder for p in rung.places]
        names = dict.fromkeys([*ordered, *later])
        return {"place": [p for p in names if not cls(place=p).authorize(case, actor)]}


class TrainStopped(PlaceReport):
    at: Spot | None = Field(None, title=label("Where it stands"))

    type = "train_stopped"
    label = msg("The train stands")
    step = 1

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        place, here = case.known_place(self.place), case.state.stand
        again = case.standing and here and here.place == place
        signal = None if self.at or again else next((r.at for r in rungs_at(case, place)), None)
        at = self.at or (None if signal in ("any_signal", "block_signals") else signal)
        holders = stations_for(case, place)
        if place not in case.site.stations:
            # Perhaps nobody has a post there, as on the open line: whoever reported it holds it.
            reporter = case.actor.among([*stations(holders), *case.staff()])
            holders.insert(0, str((reporter or [case.owning_station()])[0].name))
        return in_doubt(case) | {
            "place": place,
            "at": at,
            "open_line": at == "open_line" or signal == "block_signals",
            "holders": list(dict.fromkeys(holders)),
        }

    def describe(self, case: AlarmFacts) -> Text:
        return stands_where(stand_of(self.implied(case), since=case.now))

    def change(self, case: AlarmFacts) -> None:
        fact = case.fact
        assert fact
        mine = not fact.holding or case.state.id in fact.holding or case.must_stop
        stand = stand_of(fact.implied, since=fact.at, facts=[fact.id], for_this_alarm=mine)
        sightings.stands(case, stand)


class StopMissed(PlaceReport):
    at: Signal | None = Field(None, title=label("Signal"))

    type = "stop_missed"
    label = msg("It cannot be stopped here")
    sentence = msg("The train cannot be stopped at {place}.")

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        names = super().suggestions(case, actor)["place"]
        mine = [o.rung.at for o in case.open_orders() if set(o.rung.places) & set(names)]
        return {"place": names, "at": list(dict.fromkeys(mine))}

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        place, here = case.known_place(self.place), case.state.stand
        if case.held and case.standing and here and here.place == place and not self._is_late(case):
            return [msg("The train is reported as standing. Report a departure or a correction.")]
        # An alarm that is released has no order, but knows what was named for the train's others.
        named = [fact.report.get("place") for fact in case.facts_of_run()]
        named += [*case.ordered_places(), *case.state.reached]
        if places.known_spelling(case.site, place) or place in named:
            return []
        ordered = [where(order.rung) for order in case.open_orders()]
        text = msg("No such stop is planned at {place}. Ordered now: {ordered}.", place=self.place)
        return [text.fill(ordered=either(ordered) if ordered else msg("none"))]

    def _is_late(self, case: AlarmFacts) -> bool:
        """Whether it may be about an earlier signal of the place where the train stands."""
        here = case.state.stand
        assert here
        signals = {r.at for route in case.routes for r in route.ladder if here.place in r.places}
        reported = any(name == here.place for name, _ in case.state.passed)
        return reported or (self.at != here.at if self.at else len(signals) > 1)

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        place = case.known_place(self.place)
        signals = [rung.at for rung in rungs_at(case, place)]
        # Unless the station has another signal to try, it speaks for the whole of itself.
        at = self.at or (signals[0] if set(signals) - {"entry_signal"} else "station")
        return in_doubt(case) | {"place": place, "at": at}

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        # A move that was entered later has replaced the signal that this seemed to be about.
        at: Signal = "station" if case.state.move and not self.at else case.fact.implied["at"]
        sightings.passes(case, case.fact.implied["place"], at)


class TrainPassed(SightingReport):
    """A machine's word: a traffic system's, or another detector's. It never releases a train."""

    place: Name
    # Who says so, for the journal.
    source: Name | None = None
    speed_kmh: MeasuredSpeed | None = None

    type = "train_passed"
    label = msg("The train has passed")
    internal = True
    step = 9
    sentence = msg("The train has passed {place}.")

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        return {"place": case.known_place(self.place)}

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        sightings.is_seen_passing(case, case.fact.implied["place"])


class NextPlaceNamed(AlarmReport):
    place: Name = Field(title=label("Place"))
    at: Signal = Field("any_signal", title=label("Signal"))
    confirmed: bool = Field(False, title=label("The name is right, though it is not in the list"))

    type = "next_place_named"
    label = msg("Name the next place to stop")
    machine = STOP
    shared = True
    resumes_sending = True
    cites = clauses.exhausted_ladder

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return DISPATCHERS

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return not case.standing or any(d.report == cls.type for d in case.open_duties())

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        place, move = case.known_place(self.place), case.state.move
        behind = orders.is_passed(case, place, self.at) and not (move and move.backwards)
        if behind:
            return [msg("{place} is behind the train.", place=place)]
        if places.kind_of(case.site, place) == "detector":
            return [msg("{place} is a detector. It cannot stop a train.", place=place)]
        if next_place.is_on_another_line(case, place):
            return [msg("{place} is on another line than the train.", place=place)]
        known = self.confirmed or places.known_spelling(case.site, place)
        return [] if known else [next_place.unknown_name(case, place)]

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"place": [ahead.place for ahead in next_place.stations_ahead(case)]}

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        """A place that was asked for beyond a named one stands beside it, as a precaution."""
        nearer = any(case.is_ahead(n, case.known_place(self.place)) for n in case.named_places())
        return {"replaces": nearer or not case.state.asks_for_place}

    def describe(self, case: AlarmFacts) -> Text:
        rung = Rung(places=[case.known_place(self.place)], at=self.at)
        return msg("The train is to be stopped {where}.", where=where(rung))

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        place, replaces = case.known_place(self.place), case.fact.implied.get("replaces", False)
        orders.order_named_place(case, place, self.at, self.clause(case), replaces)

    def change_from_other_alarm(self, case: AlarmFacts) -> None:
        if self.counts(case) and not _on_its_way_here(case, case.known_place(self.place)):
            self.change(case)


class StopRetracted(AlarmReport):
    """Withdraws every report of the stop where the train is held, in whichever alarm."""

    reason: Prose = Field(title=label("Reason"))

    type = "stop_retracted"
    label = msg("Correction: the train does not stand")
    machine = STOP
    shared = True
    resumes_sending = True
    made_by = AlarmFacts.followers
    sentence = msg("Correction: the train does not stand. {reason}")

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        stand = case.state.stand
        assert stand
        return {"withdraws": stand.facts, "since": stand.since.isoformat()}

    def on_entry(self, case: AlarmFacts) -> None:
        case.state.withdrawn += case.state.facts[-1].implied["withdraws"]

    def counts(self, case: AlarmFacts) -> bool:
        return True

    def change(self, case: AlarmFacts) -> None:
        # Perhaps it was another train. What was done at this stop must not count at an earlier one.
        assert case.fact
        state, since = case.state, datetime.fromisoformat(case.fact.implied["since"])
        done = {f.report["type"] for f in case.facts_of_run() if since <= f.at <= case.fact.at}
        if "crew_notified" in done:
            case.follow("train_changed")
        if case.standing and done & _LETS_IT_GO:
            state.detached = [] if "inspected" in done else state.detached
            clearance.void_clearance(case)


class Departed(SightingReport):
    place: Name | None = Field(None, title=label("Place"))

    type = "departed"
    label = msg("The train has left")
    step = 9

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        unconfirmed = case.state.unconfirmed
        return stations(unconfirmed.holders) if unconfirmed else case.holders()

    def authorize(self, case: AlarmFacts, actor: Actor) -> Text | None:
        if actor.role in ("station", "system"):
            return None
        return msg("Only a station may report a departure.")

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.standing or bool(case.state.unconfirmed)

    def implied(self, case: AlarmFacts) -> dict[str, Any]:
        """With no place given, the holder means its stop, and another station means itself."""
        here, move = case.state.stand, case.state.move
        if self.place:
            return in_doubt(case) | {"place": case.known_place(self.place)}
        holds_it = case.actor.role == "system" or case.actor.among(case.holders())
        if not (here and holds_it) and (own := self._own_place(case)):
            return in_doubt(case) | {"place": own}
        if not here or (move and not holds_it):
            return {}
        outside = not move.begun if move else here.open_line
        return in_doubt(case) | {"place": here.place, "from_outside": outside}

    def _own_place(self, case: AlarmFacts) -> str | None:
        """Of the places that the reporter works, the next that the train comes to."""
        site, posts = case.site, case.actor.posts
        known = [*site.stations, *(site.network.stations() if site.network else [])]
        on_the_way = filter(case.is_on_its_way if case.plan.direction else case.ways_to, known)
        own = [
            name
            for name in dict.fromkeys([*case.ordered_places(), *on_the_way, *case.state.reached])
            if any(find(station, posts) for station in stations_for(case, name))
        ]
        ahead = [name for name in own if not case.is_behind(name)] or own
        return next(iter(case.nearest_first(ahead)), None)

    def describe(self, case: AlarmFacts) -> Text:
        implied = self.implied(case)
        if "place" not in implied or implied.get("from_outside"):
            return msg("The train has left.")
        return msg("The train has left {place}.", place=implied["place"])

    def clause(self, case: AlarmFacts) -> str:
        return case.site.clauses.ready

    def change(self, case: AlarmFacts) -> None:
        assert case.fact
        implied = case.fact.implied
        sightings.leaves(case, implied.get("place"), implied.get("from_outside", False))
