"""The right handling of a train that stands, in any order that the instructions allow."""

from dataclasses import replace
from functools import partial

from tests.model_train import line_map
from tests.model_train.staff import Staff
from tests.model_train.train import vehicle_number

WRITTEN_ORDER = {
    "point_informed": {},
    "written_order_issued": {"speed_kmh": 60},
    "written_order_handed_over": {"received_by": "the driver", "method": "in_person"},
}
# Speeds that no rule has, so that finding one in a sentence means that it was repeated.
INSPECTORS_SPEEDS = {line_map.HOT_BOX: 37, line_map.SCALE: 43}


class Standing(Staff):
    def step(self):
        self.dice.choice(list(self._steps()))()

    def _steps(self):
        train = self.train
        if train.released:
            yield self.depart
        elif unknown := [alarm for alarm in train.alarms if not alarm.identified]:
            yield partial(self.identify, unknown[0])
            yield from self._work(self.alarms) if train.position.in_station else ()
        elif not train.position.in_station:
            yield from self._outside_a_station()
        elif train.overloaded and train.point != train.place:
            yield from self._short_of_the_point()
        else:
            leave = [self.release, self.release if self.state.alarm_to_come else self.depart]
            yield from list(self._work(train.alarms)) or leave

    def _work(self, alarms, *, without_ready=None):
        for alarm in alarms:
            if not alarm.crew_told:
                yield partial(self.tell_crew, alarm)
            if alarm.to_inspect:
                yield partial(self.inspect, alarm)
            elif alarm.owes_ready and alarm is not without_ready:
                yield partial(self.report_ready, alarm)

    def _outside_a_station(self):
        red = self.train.red
        if not red:
            yield self.draw_in
            return
        steps = list(self._work([alarm for alarm in self.train.alarms if alarm is not red]))
        if not red.crew_told:
            steps.append(partial(self.tell_crew, red))
        elif red.inconclusive and red.to_inspect:
            steps.append(partial(self.inspect, red))
        elif red.crew_word is None:
            steps.append(self.crew_inspects)
        yield from steps or [self.limited_move]

    def _short_of_the_point(self):
        train, alarm = self.train, self.train.overloaded
        if not train.point:
            yield self.designate_point
            return
        order_suffices = alarm if alarm.detector == line_map.SCALE else None
        steps = list(self._work(train.alarms, without_ready=order_suffices))
        if len(self.state.paperwork) < len(WRITTEN_ORDER):
            steps.append(self.written_order)
        yield from steps or [self.run_to_point]

    def identify(self, alarm):
        self.story.features.add("no number")
        number, route = self.train.number, self.train.route
        self.report(
            alarm,
            route.reporting_point,
            "train_identified",
            train=number,
            direction=route.direction,
            at_once=True,
        )
        alarm.identified = True

    def _crew_teller(self, alarm):
        direction = self.train.route.direction
        return line_map.crew_teller(alarm.detector, alarm.level, direction, self.state.holder)

    def tell_crew(self, alarm):
        self.report(alarm, self._crew_teller(alarm), "crew_notified")
        alarm.crew_told = True

    def _undertaking(self, alarm, type, **fields):
        if self.dice.chance(0.2):
            self.report(alarm, self.state.holder, type, reported_by="the examiner", **fields)
        else:
            self.report(alarm, "undertaking", type, **fields)

    def inspect(self, alarm):
        defect = self.dice.choice(alarm.to_inspect)
        part = self.dice.choice(defect.ways_to_inspect())
        if self.dice.chance(0.1):
            part = {"whole_train": True}
        result = {"outcome": "fit"}
        last = len(alarm.to_inspect) == 1 and alarm.detector in INSPECTORS_SPEEDS
        if last and not alarm.speed_limit and self.dice.chance(0.2):
            self.story.features.add("restriction")
            alarm.speed_limit = INSPECTORS_SPEEDS[alarm.detector]
            far_away = self.train.ahead[-1]
            result = {
                "outcome": "restricted",
                "speed_kmh": alarm.speed_limit,
                "destination": far_away,
            }
        elif alarm.speed_limit:
            # A later inspection may or may not lift an earlier one's limit.
            alarm.speed_limit = None
        self._undertaking(alarm, "inspected", **part, **result)
        covered = [d for d in alarm.defects if "whole_train" in part or part in d.ways_to_inspect()]
        alarm.covered |= set(covered)
        alarm.to_inspect = [d for d in alarm.to_inspect if d not in covered]
        alarm.inconclusive &= bool(alarm.to_inspect)

    def detach(self, alarm, wagon):
        self.story.features.add("wagon detached")
        number = vehicle_number(wagon)
        self._undertaking(
            alarm, "inspected", vehicles=[number], outcome="vehicle_detached", vehicle=number
        )
        self.train.detached.add(wagon)
        # It voids the ready report, so an alarm that was released holds the train again.
        alarm.dealt_with = False
        for each in self.train.alarms:
            each.start_afresh(self.train.detached)
            each.speed_limit = None

    def report_ready(self, alarm):
        self._undertaking(alarm, "ready")
        alarm.ready, alarm.owes_ready = True, False

    def draw_in(self):
        self.story.features.add("drawn in")
        train = self.train
        for alarm in self.alarms:
            if alarm.crew_told and alarm.detector != line_map.SCALE:
                # A crew that was told earlier has yet to hear the speeds for entering.
                self.tell_crew(alarm)
        train.position = train.position.at("station")
        self.state.stands(line_map.worker(train.place))
        self.share(
            self.state.holder, "train_stopped", train.position, place=train.place, at="station"
        )

    def crew_inspects(self):
        train, here = self.train, self.train.position
        behind = train.route.stations[here.back().station]
        may_go_back = here.heading == 1 and not train.overloaded
        may_go_back &= line_map.known_to_be_next(behind, train.place)
        to = behind if may_go_back and self.dice.chance(0.35) else train.place
        self.report(
            train.red,
            self._crew_teller(train.red),
            "crew_inspected",
            outcome="may_move",
            findings="A hot bearing",
            to=to,
            speed_kmh=20,
        )
        train.red.crew_word = to

    def _limits(self):
        return [str(alarm.speed_limit) for alarm in self.train.alarms if alarm.speed_limit]

    def limited_move(self):
        train, here = self.train, self.train.position
        backwards = train.red.crew_word != train.place
        self.story.features.add("move backwards" if backwards else "move forwards")
        if backwards:
            self._date_the_backlog()
            self.state.off_ladder = True
        train.position = here.back() if backwards else replace(here, standing=False)
        train.moving_to = train.position.station
        self.report(
            train.red, self.state.holder, "move_authorised", train.position, repeats=self._limits()
        )

    def _date_the_backlog(self):
        """Once a train has run both ways, a place no longer says when it was there."""
        self.state.ran_both_ways = True
        for note in self.keyboard.backlog:
            note.needs_no_time = False

    def designate_point(self):
        train = self.train
        listed = [point for point in train.route.points if point in train.ahead]
        train.designated_point = self.dice.choice(listed or [train.place])
        self.story.features.add("point designated")
        self.report(
            train.overloaded, "line_dispatcher", "point_designated", place=train.designated_point
        )

    def written_order(self):
        alarm = self.train.overloaded
        type = list(WRITTEN_ORDER)[len(self.state.paperwork)]
        by_dispatcher = type == "point_informed" and alarm.detector == line_map.SCALE
        who = "line_dispatcher" if by_dispatcher else self.state.holder
        self.report(alarm, who, type, **WRITTEN_ORDER[type])
        self.state.paperwork.append(type)

    def run_to_point(self):
        self.story.features.add("run to the point")
        train, alarm, place = self.train, self.train.overloaded, self.train.place
        train.moving_to = train.route.stations.index(train.point)
        train.position = train.position.onward()
        self.report(
            alarm, self.state.holder, "run_authorised", train.position, repeats=self._limits()
        )
        self.report(alarm, self.state.holder, "permit_announced", to=train.place)
        if self.dice.chance(0.7):
            self.share(
                self.state.holder,
                "departed",
                train.position,
                place=place,
                needs_no_time=self.on_the_map(place),
            )

    def release(self):
        self.share(self.state.holder, "released", repeats=self._limits())
        self.train.released = True

    def depart(self):
        """With nothing missing, the departure counts as the release."""
        train, place = self.train, self.train.place
        self.story.features.add("released" if train.released else "departure as release")
        train.position, train.released = train.position.onward(), True
        self.share(self.state.holder, "departed", train.position, place=place)

    def renumber(self, number, *, reversed):
        self.story.features.add("reversed" if reversed else "renumbered")
        train, here = self.train, self.train.position
        if reversed:
            self._date_the_backlog()
            self.state.off_ladder = True
            train.bound *= -1
            train.position = replace(here, heading=train.bound)
        train.number = number
        direction = "odd" if int(number) % 2 else "even"
        self.share(
            train.route.reporting_point,
            "train_renumbered",
            train.position,
            train=number,
            direction=direction,
        )
