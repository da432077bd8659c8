"""The train on the move, and the stations that stop it or fail to."""

from dataclasses import dataclass, replace

from tests.model_train import line_map
from tests.model_train.staff import Staff
from tests.model_train.train import Position


@dataclass(frozen=True)
class Signal:
    """One chance to stop the train."""

    place: str
    # Given only where a station has several chances.
    at: str | None
    stops_at: list[Position]
    beyond: Position


class Running(Staff):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._signals = self._szajol_red() if self._is_szajol_red() else []

    def step(self):
        if self.train.moving_to is not None:
            self._on_permitted_move()
            return
        signal = self._signals.pop(0) if self._signals else self._next_station()
        if self.state.unseen or not self.may_run_on or self.dice.chance(0.6):
            self._stop(signal.place, self.dice.choice(signal.stops_at))
        else:
            self._miss(signal)

    def _is_szajol_red(self):
        return self.train.red and self.train.red.detector == line_map.SZAJOL

    def _szajol_red(self):
        """Here the ladder is a list of signals, and not of stations."""
        here, place = self.train.position, self.train.place
        if self.train.route.direction == "odd":
            on_line = [here.at("open_line")]
            return [
                Signal(place, "block_signals", on_line, here),
                Signal("Törökszentmiklós", "block_signals", on_line, here),
                Signal(
                    place,
                    "any_signal",
                    [here.at("entry_signal"), here.at("station")],
                    here.onward(),
                ),
            ]
        return [
            Signal(place, "entry_signal", [here.at("entry_signal")], here.at("station", False)),
            Signal(place, "exit_signal", [here.at("exit_signal")], here.onward()),
            Signal(
                place,
                "block_signals",
                [here.onward().at("open_line")],
                here.onward().at("entry_signal", False),
            ),
        ]

    def _next_station(self):
        train, here = self.train, self.train.position
        rung = here.station - len(train.route.before)
        planned = here.heading == 1 and rung < train.route.ladder and not self.state.off_ladder
        if self._is_szajol_red() or not planned:
            self._have_it_ordered()
        spots = ["station", *self._outside_the_station(rung, planned)]
        at = "any_signal" if self._is_szajol_red() else None
        return Signal(train.place, at, [here.at(spot) for spot in spots], here.onward())

    def _outside_the_station(self, rung, planned):
        train, here = self.train, self.train.position
        if here.heading != train.bound or line_map.invented(train.place):
            return []
        if train.red and planned and not self._is_szajol_red():
            return ["entry_signal", "open_line"]
        hot = any("hotbox" in alarm.detector for alarm in train.alarms)
        return ["entry_signal"] if train.red or (hot and rung == 1) else []

    def _have_it_ordered(self):
        """Past the ladder the line dispatcher looks at the screen, and names the next station."""
        if self.state.unseen:
            return
        self.keyboard.catch_up()
        orders = [o for alarm in self.alarms for o in self.driver.case(alarm.id).stop_orders]
        if not any(self.train.place in places for places, _ in orders):
            self.story.features.add("beyond the ladder")
            self.share(
                "line_dispatcher",
                "next_place_named",
                place=self.train.place,
                confirmed=True,
                at_once=True,
            )

    def _stop(self, place, position):
        train = self.train
        unplanned = self.state.unseen or train.moving_to not in (None, position.station)
        if train.moving_to == position.station and train.overloaded and train.point == place:
            train.overloaded.ready = False
        turns, position = position.heading != train.bound, replace(position, heading=train.bound)
        self._signals, train.position, train.moving_to = [], position, None
        self.state.stands(line_map.worker(place))
        for alarm in train.alarms:
            alarm.start_afresh(train.detached)
        # A station that expected nothing phones the reporting point.
        who = train.route.reporting_point if unplanned else self.state.holder
        self.state.reported_place = place
        self.share(who, "train_stopped", position, place=place, at=position.spot, turns=turns)

    def _miss(self, signal):
        train = self.train
        train.position = signal.beyond
        rung = train.position.station - len(train.route.before)
        last = not self._signals if self._is_szajol_red() else rung >= train.route.ladder
        train.ran_past_the_ladder |= bool(last) or self.state.off_ladder
        if not signal.at and self.dice.chance(0.15):
            self.story.add(f"(nobody reports that it passed {signal.place})", "unreported passing")
            self.state.unseen = True
            return
        self.story.features.add("missed stop")
        at = {"at": signal.at} if signal.at else {}
        self.share(
            line_map.worker(signal.place),
            "stop_missed",
            train.position,
            place=signal.place,
            **at,
            needs_no_time=not at and self.on_the_map(signal.place),
        )

    def _on_permitted_move(self):
        train, here = self.train, self.train.position
        signal = Signal(train.place, None, [here.at("station")], here.onward())
        if here.station != train.moving_to:
            if self.dice.chance(0.1):
                self.story.features.add("move cut short")
                self._stop(signal.place, here.at("station"))
            else:
                train.position = here.onward()
        elif self.may_run_on and self.dice.chance(0.2):
            self.story.add("(it overruns the end of its move)", "overrun")
            train.moving_to, self.state.off_ladder = None, True
            self._miss(signal)
            train.runs_without_permission(signal.place, self.state.unseen)
        else:
            self._stop(signal.place, replace(here, spot="station", standing=True))
