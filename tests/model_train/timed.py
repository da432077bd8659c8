"""A model train with a speed and a clock, and staff who are prompt, slow or silent.

`python -m tests.model_train.timed 1000` prints the figures of docs/maintainer/model-train.md.
The map and the train's motion are the model's own. The product hears only alarms and reports.
"""

import sys
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from random import Random
from unittest.mock import patch

from tests.model_train.keyboard import Fault
from tests.support.story import START, AlarmStory

# Each route: detector, level, direction, and its stations by their kilometres from the detector.
ROUTES = [
    ("fuzesabony-hotbox", "red", "even", {"Füzesabony": 9.318, "Mezőkövesd": 21.318}),
    ("fuzesabony-hotbox", "yellow", "even", {"Füzesabony": 9.318, "Maklár": 16.318}),
    (
        "fuzesabony-hotbox",
        "red",
        "odd",
        {"Kál-Kápolna": 3.682, "Nagyút": 10.682, "Vámosgyörk": 28.682},
    ),
    ("szajol-hotbox", "yellow", "even", {"Törökszentmiklós": 1.159, "Fegyvernek-Örményes": 13.159}),
    ("szajol-hotbox", "yellow", "odd", {"Szajol": 7.841, "Millér": 11.841, "Szolnok": 17.841}),
    ("szob-scale", "R3", "odd", {"Nagymaros": 10.1, "Verőce": 18.1, "Vác": 28.1}),
    ("nagykanizsa-scale", "R3", "even", {"Bajcsa": 3.24, "Murakeresztúr": 9.24}),
]
WORKED_BY = {"Millér": "Szolnok"}
ASSUMED_KMH, SLOWEST_KMH = 120, 40
# m/s². A train that brakes for a signal arrives later than one that runs through.
BRAKING = 0.5
# Seconds to answer, or to report. `dozes` answers an order and then does nothing about it.
DELAYS = {"prompt": (5, 20), "slow": (60, 240), "dozes": (5, 20), "silent": None}
_TICK = 2
# How long a station that has answered may take to report, after the train was due there.
_REPORT_SECONDS = 90 + 2 * _TICK


@dataclass
class Journey:
    random: Random
    # A temper from DELAYS for each station in running order, the last for all the rest.
    tempers: tuple[str, ...]
    dispatcher: str = "prompt"
    measured: bool = True
    direction_known: bool = True
    # Seconds that the detector's message takes.
    delay: int = 0
    # The train leaves its first stop without a release.
    escapes: bool = False
    checked: bool = True
    route: tuple | None = None
    # For each station that the train came to: how long its order had stood, or None.
    found_waiting: dict[str, float | None] = field(default_factory=dict)

    def __post_init__(self):
        self.route = self.route or self.random.choice(ROUTES)
        detector, level, self.direction, self.stations = self.route
        self.speed = self.random.uniform(SLOWEST_KMH, ASSUMED_KMH)
        self.number = "47302" if self.direction == "even" else "47301"
        fields = {"speed_kmh": self.speed} if self.measured else {}
        fields["detected_at"] = (START - timedelta(seconds=self.delay)).isoformat()
        fields["train"] = {"number": self.number if self.direction_known else None}
        said = self.direction if self.direction_known else None
        self.story = AlarmStory(detector, level, said, **fields)
        self.clock, self.km = 0, self.speed * self.delay / 3600
        self.ahead = [name for name, km in self.stations.items() if km > self.km]
        self.stands_at = self.last_passed = None
        self.ordered_since, self.ready, self.handled, self.agenda = {}, set(), set(), []
        if not self.direction_known:
            point = self.story.case.site.reporting_points(self.direction)[0]
            self._after(self._temper(point), self._identify, point)

    def run(self):
        """Until the train stands for good and that is reported, or it leaves the map."""
        while self.agenda if self.stands_at else self.ahead:
            self._staff_look()
            for due in [item for item in self.agenda if item[0] <= self.clock]:
                self.agenda.remove(due)
                due[1](*due[2:])
            if not self.stands_at:
                self._check()
                self._move()
            self.story.wait(_TICK)
            self.clock += _TICK
        return self

    @property
    def precautions(self):
        """Orders and questions that were given on the time alone."""
        return len(self.story.entries("precaution"))

    def _orders(self):
        return {place for places, _ in self.story.stops() for place in places}

    # The staff

    def _temper(self, station):
        workers = list(dict.fromkeys(WORKED_BY.get(name, name) for name in self.stations))
        at = workers.index(station) if station in workers else len(self.tempers)
        return self.tempers[min(at, len(self.tempers) - 1)]

    def _after(self, temper, *what, plus=0):
        if span := DELAYS[temper]:
            self.agenda.append((self.clock + plus + self.random.uniform(*span), *what))

    def _staff_look(self):
        orders = self._orders()
        self.ordered_since = {place: self.ordered_since.get(place, self.clock) for place in orders}
        for duty in self.story.case.open_duties():
            escalated = duty.name == "stop_train" and bool(duty.escalated_to)
            if (duty.tag, escalated) in self.handled:
                continue
            self.handled.add((duty.tag, escalated))
            if duty.name == "name_next_place" or escalated:
                self._after(self.dispatcher, self._name_a_place, duty.values.get("place"))
            elif duty.name == "stop_train":
                station = duty.owner.name
                self._after(self._temper(station), self._answer, station, duty.values["place"])

    def _identify(self, point):
        self.story.report(point, "train_identified", train=self.number, direction=self.direction)

    def _answer(self, station, place):
        self.story.report(station, "acknowledged")
        if self._temper(station) == "dozes" or place not in self.stations:
            return
        if place in self.ahead:
            self.ready.add(place)
        elif place != self.stands_at and place in self._orders():
            self.story.attempt(station, "stop_missed", place=place)

    def _name_a_place(self, overdue_at):
        """The dispatcher sees on the traffic display where the train really is."""
        free = [name for name in self.ahead if name not in self._orders()]
        if free and not self.stands_at and overdue_at not in self.ahead:
            self.story.attempt("line_dispatcher", "next_place_named", place=free[0])

    def _report_stop(self, place):
        worker = WORKED_BY.get(place, place)
        self.story.report(worker, "train_stopped", place=place)
        if self.escapes and self.ahead:
            self.escapes = False
            self._after("slow", self._escape, worker, place)

    def _escape(self, worker, place):
        self.stands_at = self.last_passed = None
        self.speed, self.ready = self.random.uniform(SLOWEST_KMH, ASSUMED_KMH), set()
        self.story.report(worker, "departed", place=place)

    # The train

    def _move(self):
        self.km += self.speed * _TICK / 3600
        place = self.ahead[0]
        if self.km < self.stations[place]:
            return
        self.ahead.pop(0)
        since = self.ordered_since.get(place)
        self.found_waiting[place] = None if since is None else self.clock - since
        if self.checked and since is None and not self.story.owed("name_next_place"):
            raise Fault("not held", f"at {self.clock} s it reaches {place}, which has no order")
        if place in self.ready and since is not None:
            self.stands_at, self.km = place, self.stations[place]
            temper = self._temper(WORKED_BY.get(place, place))
            braking = self.speed / 3.6 / BRAKING / 2
            self._after(temper, self._report_stop, place, plus=braking)
        else:
            self.last_passed = place, self.clock

    def _check(self):
        """An order is ahead of its true place, or a person is being asked."""
        if not self.checked or self._orders() & set(self.ahead):
            return
        if self.story.owed("name_next_place"):
            return
        # The station that it has just passed has answered, and is being asked whether it stands.
        place, at = self.last_passed or (None, -_REPORT_SECONDS)
        station = WORKED_BY.get(place, place)
        answered = any(entry.actor.name == station for entry in self.story.entries("report"))
        asked = station in self.story.owed("stop_train")
        if not (answered and asked and self.clock - at <= _REPORT_SECONDS):
            raise Fault(
                "not held",
                f"at {self.clock} s it is at km {self.km:.1f}, and the orders are {self._orders()}",
            )


def any_journey(random):
    return Journey(
        random,
        tempers=tuple(random.choice(list(DELAYS)) for _ in range(3)),
        dispatcher=random.choice(["prompt", "slow", "silent"]),
        measured=random.random() < 0.6,
        direction_known=random.random() < 0.7,
        delay=random.choice([0, 0, 0, 20, 100]),
        escapes=random.random() < 0.3,
    ).run()


def without_precautions():
    """As it was before them: the time changes no order, and the stop's deadline is fixed."""
    stack = ExitStack()
    stack.enter_context(patch("states.alarm.moving.precautions._steps", lambda *_: ()))
    stack.enter_context(patch("states.alarm.moving.estimate.stop_due", lambda *_: None))
    return stack


def share_that_finds_an_order(seeds):
    """At the second station, when the first is silent and everybody else is prompt."""
    journeys = (Journey(Random(seed), ("silent", "prompt"), checked=False).run() for seed in seeds)
    return sum(list(j.found_waiting.values())[1] is not None for j in journeys) / len(seeds)


def needless_precautions(seeds, measured):
    """By first station: the journeys that had one though the staff were prompt."""
    journeys = (Journey(Random(seed), ("prompt",), measured=measured).run() for seed in seeds)
    return Counter(next(iter(j.stations)) for j in journeys if j.precautions)


def main(count):
    seeds = range(count)
    for seed in seeds:
        any_journey(Random(seed))
    print(f"{count} journeys with any staff: the train was held in each")
    print(f"An order waits, with precautions: {share_that_finds_an_order(seeds):.1%}")
    with without_precautions():
        print(f"An order waits, without them: {share_that_finds_an_order(seeds):.1%}")
    for measured in (True, False):
        found = needless_precautions(seeds, measured)
        speed = "measured" if measured else "assumed"
        print(f"Needless, speed {speed}: {found.total() / count:.1%} {dict(found)}")


if __name__ == "__main__":
    main(int(sys.argv[1]))
