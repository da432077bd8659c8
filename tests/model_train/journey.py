"""One train from its detectors to its departure, checked after every step."""

from dataclasses import dataclass
from functools import partial

from tests.model_train import checks, line_map
from tests.model_train.detectors import Detectors
from tests.model_train.keyboard import PERMISSIONS, Fault, Keyboard
from tests.model_train.mishaps import Mishaps
from tests.model_train.running import Running
from tests.model_train.staff import Situation
from tests.model_train.standing import Standing
from tests.model_train.story import Dice, Story
from tests.model_train.train import Position, Train

# Each journey uses train numbers of its own, so that many can share a server.
NUMBERS_EACH = 8
MOST_JOURNEYS = 10_000

# Duties that move no train. The staff do these when the product asks.
ERRANDS = ("acknowledged", "other_crews_notified", "block_signals_lifted", "permit_announced")


@dataclass
class Outcome:
    # The ids of the train's alarms.
    alarms: list[str]
    train: Train
    story: Story

    def check_verdict(self, breaches):
        try:
            checks.verdict(self.train, self.story.features, breaches)
        except Fault as fault:
            fault.add_note(str(self.story))
            raise


def travel(driver, random, serial=0, *, alone=True):
    """Raises `Fault`, with the story so far. `serial` tells apart journeys on one server.

    Unless it is `alone` there, every alarm has its number: one without would hold other trains.
    """
    journey = Journey(driver, Dice(random), serial)
    journey.detectors.always_name_the_train = not alone
    try:
        return journey.run()
    except Exception as fault:
        fault.add_note(str(journey.story))
        raise


class Journey:
    def __init__(self, driver, dice, serial):
        self.driver, self.dice, self.story = driver, dice, Story()
        route = dice.choice(
            line_map.OTHER_ROUTES if dice.chance(0.35) else line_map.FUZESABONY_ROUTES
        )
        number = 10_000 + serial % MOST_JOURNEYS * NUMBERS_EACH + (route.direction == "odd")
        self.start = Position(len(route.before))
        self.train = Train(route, str(number), self.start)
        self.keyboard, self.state = Keyboard(driver, dice, self.story), Situation()
        self.detectors = Detectors(driver, dice, self.story, self.train)
        # How many more surprises this journey has, which is also what makes it end.
        self.surprises = dice.choice([0, 1, 2, 3, 5])
        self.new_numbers = 2

    def run(self):
        train = self.train
        yesterday = self.detectors.yesterdays_alarm() if self.dice.chance(0.04) else None
        before = yesterday and self.driver.case(yesterday.id).stop_orders
        self.detectors.send_next()
        if self.detectors.unsent and not self.dice.chance(0.3):
            self.detectors.send_next()
        # An overload is left out: by the release the train may be past any technological point.
        if (
            self.detectors.unsent
            and self.detectors.unsent[0].level != "R1"
            and self.dice.chance(0.4)
        ):
            self.story.features.add("alarm after the release")
            self.state.alarm_to_come = True
        shared = self.driver, self.dice, self.story, train, self.keyboard, self.state
        self.running, self.standing = Running(*shared), Standing(*shared)
        self.mishaps = Mishaps(*shared)
        while train.position.standing or not train.released or self._found_after_departure():
            self._step()
            self.keyboard.do_some_typing()
            checks.after_each_step(self.driver, train, self.keyboard, self.start)
        self._finish()
        if yesterday:
            self._still_held(yesterday, before)
        return Outcome([alarm.id for alarm in self.detectors.alarms], train, self.story)

    def _step(self):
        train = self.train
        uninformed = [alarm for alarm in train.alarms if alarm.informed < len(checks.CHAIN)]
        if self.detectors.unsent and self._second_alarm_comes():
            self._news(self.detectors.send_next)
            self.story.features.add("late alarm")
        elif uninformed and self.dice.chance(0.25):
            self._inform(self.dice.choice(uninformed))
        elif self.surprises and self.dice.chance(0.25):
            self.surprises -= 1
            self.dice.choice([*self.mishaps.possible(), *self._events()])()
        elif train.position.standing:
            self.standing.step()
        else:
            self.running.step()

    def _second_alarm_comes(self):
        """After the release, or else before anything is permitted."""
        train = self.train
        if self.state.alarm_to_come:
            self.state.alarm_to_come = not train.released
            return train.released
        all_told = train.position.standing and all(alarm.crew_told for alarm in train.alarms)
        return all_told or self.dice.chance(0.3)

    def _inform(self, alarm):
        who = [self.train.route.reporting_point, *checks.CHAIN][alarm.informed]
        self.standing.report(alarm, who, "informed", party=checks.CHAIN[alarm.informed])
        alarm.informed += 1

    def _events(self):
        """What is nobody's fault."""
        train = self.train
        yield self._long_wait
        if train.moving_to is None and not self.state.unseen:
            for alarm in self.standing.alarms:
                yield partial(self._new_finding, alarm)
        if not train.position.in_station or train.released:
            return
        if self.new_numbers and self.standing.alarms == train.alarms:
            yield self._renumber
        for alarm in self.standing.alarms:
            for wagon in sorted({defect.wagon for defect in alarm.defects} - train.detached):
                if self._can_detach(wagon):
                    yield partial(self.standing.detach, alarm, wagon)

    def _long_wait(self):
        self.story.add("(20 minutes pass)", "deadlines pass")
        self.driver.wait(1200)

    def _news(self, send):
        """What was done before the detector's news and is still on paper may come to nothing."""
        if self.keyboard.mistake or any(
            n.type in (*PERMISSIONS, "departed") for n in self.keyboard.backlog
        ):
            self.keyboard.catch_up()
        send()

    def _new_finding(self, alarm):
        levels = line_map.levels(alarm.detector)
        if alarm.detector == line_map.SZAJOL and not self.train.position.in_station:
            levels = [alarm.level]
        elif "R1" in levels and not (alarm is self.train.overloaded and self.dice.chance(0.5)):
            levels = levels[1:]
        elif "R1" in levels:
            levels = ["R1"]
        self._news(partial(self.detectors.find_more, alarm, levels))
        for note in self.keyboard.backlog:
            note.outdated |= (
                note.alarms == [alarm] and not note.position and note.type != "informed"
            )
        alarm.speed_limit, self.state.paperwork = None, []

    def _found_after_departure(self):
        """The detector's repeat comes after a lawful departure, and the train is stopped again."""
        train = self.train
        if not (self.surprises and self.running.may_run_on and self.dice.chance(0.1)):
            return False
        self.surprises -= 1
        self.story.features.add("finding after departure")
        self.keyboard.catch_up()
        train.alarms, self.state.off_ladder = [self.dice.choice(train.alarms)], True
        self._new_finding(train.alarms[0])
        return True

    def _renumber(self):
        train = self.train
        may_turn = len(train.route.detectors) > 1 and not (
            train.overloaded or self.detectors.unsent
        )
        reversed = may_turn and self.dice.chance(0.4)
        self.new_numbers -= 1
        self.standing.renumber(str(int(train.number) + (1 if reversed else 2)), reversed=reversed)

    def _can_detach(self, wagon):
        """Not if the product could not know which findings go with it, nor to leave R1 alone."""
        for alarm in self.detectors.alarms:
            gone = self.train.detached | {wagon}
            left = {defect.level for defect in alarm.defects if defect.wagon not in gone}
            unnamed = any(d.wagon == wagon and not d.names_vehicle for d in alarm.defects)
            if unnamed or (left == {"R1"} and alarm.level != "R1"):
                return False
        return True

    def _finish(self):
        for alarm in self.detectors.alarms:
            while alarm.informed < len(checks.CHAIN):
                self._inform(alarm)
        self.keyboard.catch_up()
        for alarm in self.detectors.alarms:
            self._run_errands(alarm)
        checks.at_the_end(self.driver, self.detectors.alarms)

    def _run_errands(self, alarm):
        tried = []
        while errands := [
            d
            for d in self.driver.case(alarm.id).open_duties
            if d.report in ERRANDS and d not in tried
        ]:
            duty = errands[0]
            tried.append(duty)
            more = {"to": self.train.place} if duty.report == "permit_announced" else {}
            self.keyboard.post(alarm, duty.owner, {"type": duty.report, **duty.values, **more})

    def _still_held(self, alarm, orders):
        """Today's train has not moved yesterday's, whose staff now finish their case too."""
        # After a restore the gateway gets the orders again, in any sequence.
        if sorted(now := self.driver.case(alarm.id).stop_orders) != sorted(orders):
            raise Fault("another train moved", f"{alarm.id} orders {now}, and had ordered {orders}")
        route = self.train.route
        place = route.after[0]
        tellers = zip([route.reporting_point, *checks.CHAIN], checks.CHAIN, strict=False)
        for who, report in [
            (place, {"type": "train_stopped", "place": place}),
            (place, {"type": "crew_notified"}),
            *((who, {"type": "informed", "party": party}) for who, party in tellers),
            ("undertaking", {"type": "inspected", "axles": [1], "outcome": "fit"}),
            ("undertaking", {"type": "ready"}),
            (place, {"type": "released"}),
        ]:
            self.keyboard.post(alarm, who, report)
        self._run_errands(alarm)
        checks.at_the_end(self.driver, [alarm])
