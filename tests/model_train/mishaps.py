"""What goes wrong on a journey: escapes, haste, wrong wagons and wrong reports."""

from functools import partial

from tests.model_train import line_map
from tests.model_train.detectors import SOUND_WAGON
from tests.model_train.keyboard import Fault
from tests.model_train.staff import Staff
from tests.model_train.train import AXLES_EACH, vehicle_number


class Mishaps(Staff):
    def possible(self):
        train, here = self.train, self.train.position
        if train.lacks and not self.keyboard.mistake:
            yield self.hasty_release
            yield self.hasty_release
        if not (self.keyboard.mistake or self.state.unseen or train.released):
            yield from self._wrong_reports()
        if not here.standing or self.keyboard.mistake:
            return
        if train.lacks and here.in_station and self.may_run_on:
            yield self.escape
        if train.red in self.alarms and train.red.lacks:
            yield self.hasty_move if here.in_station else self.draw_in_unasked
        for alarm in self.alarms:
            if alarm.uncovered and alarm.to_inspect:
                yield partial(self.inspect_in_vain, alarm)

    def _must_be_refused(self, alarm, type, rule):
        who = self.state.holder or line_map.worker(self.train.place)
        if self.keyboard.post(alarm, who, {"type": type}).accepted:
            raise Fault(rule, f"{type} was accepted")

    def hasty_release(self):
        self.story.add("(too early:)", "hasty release")
        for alarm in self.alarms:
            if alarm.uncovered:
                self.keyboard.post(alarm, "undertaking", {"type": "ready"})
        self._must_be_refused(self.dice.choice(self.alarms), "released", "early release")

    def hasty_move(self):
        """From a station, a red axle goes nowhere on the crew's word."""
        red = self.train.red
        if not (red.uncovered and self.keyboard.up_to_date):
            return
        self.story.add("(not from a station:)", "hasty move")
        word = {
            "outcome": "may_move",
            "findings": "Warm",
            "to": self.train.ahead[1],
            "speed_kmh": 20,
        }
        self.keyboard.post(red, self.state.holder, {"type": "crew_inspected", **word})
        self._must_be_refused(red, "move_authorised", "early move")

    def inspect_in_vain(self, alarm):
        """None of these covers the defect, whatever the product answers."""
        defect, other = self.dice.choice(alarm.uncovered), vehicle_number(SOUND_WAGON)
        inspections = [
            {"axles": [SOUND_WAGON * AXLES_EACH + 1], "outcome": "fit"},
            {"vehicles": [other], "outcome": "fit"},
        ]
        if self.train.position.in_station:
            inspections.append({**defect.ways_to_inspect()[0], "outcome": "inconclusive"})
        if defect.names_axle and defect.names_vehicle:
            inspections.append(
                {"axles": [defect.axle], "outcome": "vehicle_detached", "vehicle": other}
            )
        self.story.add("(no help:)", "inspection in vain")
        self.keyboard.catch_up()
        inspection = self.dice.choice(inspections)
        self.keyboard.post(alarm, "undertaking", {"type": "inspected", **inspection})
        alarm.inconclusive |= inspection["outcome"] == "inconclusive"
        for each in self.train.alarms:
            each.start_afresh(self.train.detached)
            each.speed_limit = None

    def escape(self):
        train, place = self.train, self.train.place
        train.position, unseen = train.position.onward(), self.dice.chance(0.3)
        train.runs_without_permission(place, unseen)
        if unseen:
            self.story.add(f"(it leaves {place}, and nobody notices)", "unreported escape")
            self.state.unseen = True
            return
        self.story.add("(without a release:)", "escape")
        self.share(
            self.state.holder,
            "departed",
            train.position,
            place=place,
            needs_no_time=self.on_the_map(place),
        )

    def draw_in_unasked(self):
        train = self.train
        if not train.red.uncovered:
            return
        self.story.add("(a red axle moves with no permission:)", "unpermitted move")
        if self.state.holder != line_map.worker(train.place):
            # Another station's block signals had stopped it, so it has left the place of its stop.
            self.story.features.add("unpermitted move to another place")
        train.position, train.escaped = train.position.at("station"), True
        self.state.stands(line_map.worker(train.place))
        for alarm in train.alarms:
            alarm.start_afresh(train.detached)
        self.share(
            train.route.reporting_point,
            "train_stopped",
            train.position,
            place=train.place,
            at="station",
        )

    def _wrong_reports(self):
        train, point = self.train, self.train.route.reporting_point

        def wrong(who, type, alarm=None, **fields):
            report = {"type": type, **fields}
            return lambda: self.keyboard.get_wrong(
                alarm or self.dice.choice(self.alarms), who, report
            )

        if not train.position.standing:
            yield wrong(point, "train_stopped", place=train.place)
            yield wrong(point, "stop_missed", place=train.place)
            if self.keyboard.up_to_date:
                yield self.stop_another_train
            return
        yield wrong(self.state.holder, "departed", place=self.state.reported_place)
        yield wrong(point, "train_stopped", place=train.ahead[1])
        for alarm in self.alarms:
            if alarm.uncovered:
                yield wrong("undertaking", "inspected", alarm, whole_train=True, outcome="fit")

    def stop_another_train(self):
        """The station reports the wrong train as standing, and takes that back."""
        self.story.add("(that is another train:)", "stop retracted")
        who, place = self.train.route.reporting_point, self.train.place
        reports = [
            {"type": "train_stopped", "place": place},
            {"type": "stop_retracted", "reason": "Another train"},
        ]
        for report in reports:
            answer = self.keyboard.post(self.dice.choice(self.alarms), who, report)
            if not answer.accepted:
                raise Fault("refused", f"{report}: {answer.text}")
