"""One train along the invented line. The model knows exactly which rule each alarm has broken.

The staff report at once and truly, so the audit has no excuse: its breaches must be the model's,
alarm by alarm and rule by rule. Late and wrong reports are the other model's business.
"""

from dataclasses import dataclass, field
from functools import partial

from tests.model_train.driver import UNDERTAKING
from tests.model_train.keyboard import Fault
from tests.model_train.long_line import line
from tests.model_train.story import Dice, Story

CHAIN = ["line_dispatcher", "regional_controller", "undertaking"]
AXLE = 12


@dataclass(eq=False)
class Alarm:
    id: str
    detector: str
    # Where on the route its ladder ends.
    last_rung: int
    direction_known: bool
    # Neither waived nor dismissed.
    stops_the_train: bool
    dismissed: bool = False
    # The train stands for it, so it needs a ready report even if it no longer stops the train.
    stands_for_it: bool = False
    has_stood: bool = False
    crew_told: bool = False
    inspected: bool = False
    ready: bool = False
    released: bool = False
    breaches: set[str] = field(default_factory=set)

    @property
    def holds(self):
        return not self.released and (self.stops_the_train or self.stands_for_it)

    @property
    def lacks(self):
        return self.holds and not (self.crew_told and self.ready)


def travel(driver, random):
    """Returns the journey. Raises `Fault`, with the story so far."""
    journey = Journey(driver, Dice(random))
    try:
        journey.run()
    except Exception as fault:
        fault.add_note(str(journey.story))
        raise
    return journey


class Journey:
    def __init__(self, driver, dice):
        self.driver, self.dice, self.story = driver, dice, Story()
        self.direction = dice.choice(["even", "odd"])
        self.route = line.route(self.direction)
        # A number with a suffix gives no direction.
        self.number = f"{10_000 + (self.direction == 'odd')}-1"
        self.alarms: list[Alarm] = []
        # It has left a stop without a release, and nobody has reported that yet.
        self.escape_unseen = False

    @property
    def holding(self):
        return [alarm for alarm in self.alarms if alarm.holds]

    def run(self):
        for at, place in enumerate(self.route):
            self.at = at
            if place in line.DETECTORS:
                self._detector(place)
            elif self.holding:
                self._station(place)
        for alarm in self.alarms:
            self._finish(alarm)
        self._judge_the_audit()

    def post(self, alarm, who, type, **fields):
        self.driver.wait(0.5)
        answer = self.driver.report(alarm.id, who, {"type": type, **fields})
        self.story.add(f"{alarm.id} {who}: {type} {fields or ''}")
        if not answer.accepted:
            raise Fault("refused", f"{type}: {answer.text}")

    def _point(self, alarm):
        return line.ladder(alarm.detector, self.direction)[0]

    # On the move

    def _detector(self, detector):
        if not self.dice.chance(0.7):
            return
        waived = detector == line.SCALE and self.dice.chance(0.3)
        known = not self.dice.chance(0.25)
        self.driver.wait(1)
        finding = {"level": line.level(detector), "axle": AXLE}
        message = {
            "detector": detector,
            "passage": "1",
            "detected_at": self.driver.now().isoformat(),
            "direction": self.direction if known else None,
            "train": {"number": self.number, "freight": True, "undertaking": UNDERTAKING},
            "findings": [finding | {"permits": [line.PERMIT] * waived}],
        }
        id = self.driver.send(message)
        self.story.add(f"{id} {detector}: waived={waived}, direction={message['direction']}")
        self._is_seen_past(self.at)
        self.alarms.append(Alarm(id, detector, self.at + line.RUNGS, known, not waived))
        self.story.features |= {f"alarm {len(self.alarms)}", *["waived"] * waived}
        self.story.features |= {*["unknown direction"] * (not known)}
        self._check_the_orders()
        self._learn_more()

    def _station(self, place):
        must_stop = self.at >= len(self.route) - 2
        if not (self.escape_unseen or self._is_ordered(place)) and self._dispatcher_is_asked():
            alarm = self.dice.choice(self._asking())
            self.post(alarm, "line_dispatcher", "next_place_named", place=place)
            self.story.features.add("place named")
        if must_stop or self.dice.chance(0.4):
            self._stop(place, may_escape=not must_stop)
        elif self._is_ordered(place) and not self.escape_unseen and self.dice.chance(0.7):
            self.post(self.dice.choice(self.holding), place, "stop_missed", place=place)
            self._is_seen_past(self.at)
            self._check_the_orders()
            self._learn_more()
        else:
            self.story.add(f"(nobody reports that it passed {place})", "unreported passing")

    def _is_seen_past(self, position):
        if self.escape_unseen:
            self._has_escaped()
        for alarm in self.holding:
            if position >= alarm.last_rung and not alarm.has_stood:
                alarm.breaches.add("stopped_where_required")

    def _learn_more(self):
        for alarm in self.holding:
            if not alarm.direction_known and self.dice.chance(0.4):
                self._settle_direction(alarm)
            if alarm.stops_the_train and self.dice.chance(0.1):
                self._let_off(alarm)

    def _settle_direction(self, alarm):
        fields = {"train": self.number, "direction": self.direction}
        self.post(alarm, self._point(alarm), "train_identified", **fields)
        alarm.direction_known = True

    def _let_off(self, alarm):
        if alarm.detector == line.SCALE and self.dice.chance(0.5):
            self.post(alarm, "line_dispatcher", "permit_confirmed", permit=line.PERMIT, axle=AXLE)
            self.story.features.add("permit confirmed")
        else:
            self.post(alarm, self._point(alarm), "dismissal_proposed", kind="false", reason="Sun")
            if self.dice.chance(0.3):
                self.post(alarm, "line_dispatcher", "dismissal_rejected", reason="It is real")
                self.story.features.add("dismissal rejected")
                return
            self.post(alarm, "line_dispatcher", "dismissal_confirmed")
            self.story.features.add("dismissed")
            alarm.dismissed = True
        alarm.stops_the_train = False

    # Standing

    def _stop(self, place, may_escape):
        self.post(self.dice.choice(self._stopping()), place, "train_stopped", place=place)
        # Also an alarm that was let off, if the train was still thought to stand for it.
        holding = self.holding
        self._is_seen_past(self.at - 1)
        for alarm in holding:
            alarm.stands_for_it = alarm.has_stood = alarm.direction_known = True
        while work := list(self._work(place)):
            # An alarm that is let off holds no train that runs, so nobody would stop it again.
            if may_escape and self._stopping() and self.dice.chance(0.08):
                self._escape(place)
                return
            self.dice.choice(work)()
            self._learn_more()
        self._leave(place)

    def _stopping(self):
        return [alarm for alarm in self.holding if alarm.stops_the_train]

    def _work(self, place):
        def do(alarm, done, who, type, **fields):
            self.post(alarm, who, type, **fields)
            setattr(alarm, done, True)

        for alarm in self.holding:
            if not alarm.crew_told:
                yield partial(do, alarm, "crew_told", place, "crew_notified")
            if alarm.stops_the_train and not alarm.inspected:
                fit = {"axles": [AXLE], "outcome": "fit"}
                yield partial(do, alarm, "inspected", "undertaking", "inspected", **fit)
            elif not alarm.ready:
                yield partial(do, alarm, "ready", "undertaking", "ready")

    def _escape(self, place):
        if self.dice.chance(0.4):
            self.story.add(f"(it leaves {place}, and nobody notices)", "unreported escape")
            self.escape_unseen = True
            return
        self.story.add("(without a release:)", "escape")
        self.post(self.dice.choice(self.holding), place, "departed", place=place)
        self._has_escaped()
        self._check_the_orders()

    def _has_escaped(self):
        for alarm in self.holding:
            broken = {"release_before_departure", *["ready_before_departure"] * (not alarm.ready)}
            alarm.breaches |= broken if alarm.lacks else {"other_alarms_cleared"}
            alarm.ready = alarm.stands_for_it = False
        self.escape_unseen = False

    def _leave(self, place):
        holding = self.holding
        for type, fields in self.dice.choice(
            [
                [("released", {}), ("departed", {"place": place})],
                [("departed", {"place": place})],
                [("released", {})],
            ]
        ):
            self.post(self.dice.choice(holding), place, type, **fields)
        for alarm in holding:
            alarm.released = True

    # What is checked

    def _is_ordered(self, place):
        cases = (self.driver.case(alarm.id) for alarm in self.alarms)
        return any(place in places for case in cases for places, _ in case.stop_orders)

    def _asking(self):
        return [
            alarm
            for alarm in self.alarms
            if any(d.name == "name_next_place" for d in self.driver.case(alarm.id).open_duties)
        ]

    def _dispatcher_is_asked(self):
        return bool(self._asking())

    def _check_the_orders(self):
        """The train has just been reported past `self.at`."""
        ahead = self.route[self.at + 1 :]
        if any(alarm.last_rung > self.at for alarm in self.holding):
            if not self._is_ordered(ahead[0]):
                raise Fault("not held", f"there is no order at {ahead[0]}")
            if self._dispatcher_is_asked():
                raise Fault("chased", f"the dispatcher is asked, though {ahead[0]} has an order")
        elif self.holding and not (
            self._dispatcher_is_asked() or any(map(self._is_ordered, ahead))
        ):
            raise Fault("not held", "no order is ahead, and nobody is asked")

    def _finish(self, alarm):
        if not (alarm.direction_known or alarm.dismissed):
            self._settle_direction(alarm)
        for who, party in zip([self._point(alarm), *CHAIN], CHAIN, strict=False):
            if not alarm.dismissed:
                self.post(alarm, who, "informed", party=party)
        for duty in self.driver.case(alarm.id).open_duties:
            if duty.report == "acknowledged":
                self.post(alarm, duty.owner, "acknowledged")
        if not (case := self.driver.case(alarm.id)).closed or case.stop_orders:
            raise Fault("not closed", f"{alarm.id} ends as {case}")

    def _judge_the_audit(self):
        for alarm in self.alarms:
            found = set(self.driver.breaches([alarm.id]))
            self.story.features |= alarm.breaches
            if false := found - alarm.breaches:
                raise Fault("false breach", f"{sorted(false)} in {alarm.id}")
            if unnoticed := alarm.breaches - found:
                raise Fault("breach unnoticed", f"{sorted(unnoticed)} in {alarm.id}")
