"""What a line's journal says, read without the machines."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from review.checker.entries import AnyEntry
from review.checker.record import Record
from rulebook.rules.line import Line, Side

Data = dict[str, Any]

_FIGURES = ("length_m", "axle_load_t")
_WORK = ("shunting_permitted", "maintenance_permitted", "work_permitted")
# The reports that begin something, which is then known by the entry's number.
_BEGINNINGS = (
    *_WORK,
    *("closure_consented", "line_obstructed", "order_written", "order_dictated"),
    *("vehicle_detached", "fault_reported", "extraordinary_event"),
)
# The reports that must all have come before it is over.
_ENDINGS = (
    {"work_ended"},
    {"closure_cancelled"},
    {"vehicles_secured"},
    {"order_cancelled"},
    {"key_returned"},
    {"event_reported"},
    {"fault_passed_on", "fault_cleared"},
)
_ENDS_A_RUN = ("arrived", "train_failed", "coupled", "authorised", "authority_withdrawn")


@dataclass(eq=False)
class SeenTrain:
    side: Side
    # The report that put it on the line, or that gave it the line.
    entered: AnyEntry | None = None
    authority: AnyEntry | None = None
    # It set off from the junction with no authority, needing none, and is on that run still.
    unasked: bool = False
    running: bool = False
    outwards: bool = True
    failed: bool = False
    light: bool = False
    # The trains that were on the open line between it and the junction when the later one entered.
    behind: set["SeenTrain"] = field(default_factory=set)
    figures: dict[str, Decimal] = field(default_factory=dict)
    # What has been said about its next or present run.
    said: set[str] = field(default_factory=set)


@dataclass
class Matter:
    """An order, a permit, a detachment, a fault or an event, with the reports made on it."""

    entry: AnyEntry
    data: Data
    steps: set[str] = field(default_factory=set)


class LineView:
    def __init__(self, record: Record) -> None:
        self.line = Line.model_validate(record.rules["line"])
        self.trains: dict[str, SeenTrain] = {}
        self.matters: dict[int, Matter] = {}

    def between(self, train: SeenTrain) -> list[str]:
        """The trains that are known to stand between this one and the junction."""
        return [
            number
            for number, other in self.trains.items()
            if other is not train and other.side == "open_line"
            if train.side == "terminus" or other in train.behind
        ]

    def train(self, data: Data) -> SeenTrain:
        known = self.trains.get(data["train"])
        return known or SeenTrain(self.line.starts_from(None, data["train"]))

    def needs_no_authority(self, data: Data) -> bool:
        """A train from the junction does not ask for the line, unless it has been told to stay."""
        train = self.train(data)
        side = train.side
        if data["type"] == "departed" and "place" in data and not train.entered:
            side = self.line.starts_from(data["place"], data["train"])
        sets_off = data["type"] == "departed" or (
            data["type"] == "arrived" and self.at_terminus(data["place"])
        )
        told_to_stay = "authority_withdrawn" in train.said
        return sets_off and side == "junction" and not (train.authority or told_to_stay)

    def on_line(self, but: str) -> dict[str, SeenTrain]:
        return {number: t for number, t in self.trains.items() if t.entered and number != but}

    def open(self, *types: str) -> list[Matter]:
        return [matter for matter in self.matters.values() if matter.data["type"] in types]

    def matter(self, data: Data) -> Matter | None:
        ids = (data.get(name) for name in ("order", "permit", "detachment", "fault", "event"))
        return self.matters.get(next(filter(None, ids), 0))

    def orders(self, number: str, given: bool) -> list[Matter]:
        orders = self.open("order_written", "order_dictated")
        return [o for o in orders if o.data["train"] == number and bool(o.steps) == given]

    def faults(self, *kinds: str) -> list[Matter]:
        found = self.open("fault_reported")
        return [f for f in found if f.data["kind"] in kinds and "fault_cleared" not in f.steps]

    def at_terminus(self, place: str) -> bool:
        return self.line.side_of(place) == "terminus"

    def is_light(self, data: Data) -> bool:
        light = self.train(data).light
        if "weight_kg" in data:
            light = Decimal(data["weight_kg"]) < self.line.limits.light_below_kg.value
        return light or bool(data.get("light"))

    def figures(self, data: Data) -> dict[str, Decimal]:
        return self.train(data).figures | {n: Decimal(data[n]) for n in _FIGURES if n in data}

    def learn(self, entry: AnyEntry) -> None:
        if entry.kind == "rules":
            self.line = Line.model_validate(entry.data["rules"]["line"])
        elif entry.kind == "lapsed":
            self._forget(entry.data["train"])
        elif entry.kind == "report":
            self._learn_of_matter(entry, entry.data)
            if "train" in entry.data:
                self._learn_of_train(entry, entry.data)

    def _learn_of_matter(self, entry: AnyEntry, data: Data) -> None:
        if data["type"] in _BEGINNINGS:
            self.matters[entry.seq or 0] = Matter(entry, dict(data))
        elif (matter := self.matter(data)) and data.get("correct", True):
            matter.steps.add(data["type"])
            if data["type"] == "shunting_ended" and "securing" in data:
                matter.steps.add("vehicles_secured")
            if any(ending <= matter.steps for ending in _ENDINGS):
                del self.matters[matter.entry.seq or 0]

    def _learn_of_train(self, entry: AnyEntry, data: Data) -> None:
        train = self.train(data)
        train.light, train.figures = self.is_light(data), self.figures(data)
        self.trains[data["train"]] = train
        train.said.add(data["type"])
        train.unasked &= data["type"] not in _ENDS_A_RUN
        if data.get("proof_required"):
            train.said.add("proof_required")
        if handler := _HANDLERS.get(data["type"]):
            handler(self, train, entry)

    def _forget(self, number: str) -> None:
        self.trains.pop(number, None)
        for order in self.orders(number, True) + self.orders(number, False):
            del self.matters[order.entry.seq or 0]

    def _enter(self, train: SeenTrain) -> None:
        if train.side == "open_line":
            return
        there = {other for other in self.trains.values() if other.side == "open_line"}
        train.behind = there if train.side == "terminus" else set()
        for other in there:
            (other.behind.add if train.side == "junction" else other.behind.discard)(train)

    def _on_checked_in(self, train: SeenTrain, entry: AnyEntry) -> None:
        if not train.entered:
            train.side = self.line.starts_from(entry.data["place"], entry.data["train"])
            train.entered = entry if train.side == "open_line" else None

    def _on_authorised(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.entered, train.authority, train.failed = train.entered or entry, entry, False
        train.outwards = self.at_terminus(entry.data["towards"])
        train.said = {word for word in train.said if not word.startswith(("warned", "spoken"))}

    def _on_authority_withdrawn(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.authority = None
        train.entered = None if train.side == "junction" else train.entered

    def _on_spoken_authority(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.said.add(f"spoken {entry.data['signal']}")

    def _on_worker_warned(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.said.add(f"warned {entry.data['permit']}")

    def _on_departed(self, train: SeenTrain, entry: AnyEntry) -> None:
        if self.needs_no_authority(entry.data):
            train.unasked, train.outwards = True, True
        if not train.entered and "place" in entry.data:
            train.side = self.line.starts_from(entry.data["place"], entry.data["train"])
        self._enter(train)
        if train.light and train.side != "open_line":
            train.said.add("exit_owed")
        train.said -= {"crew_absent", "crew_leave_permitted"}
        train.entered, train.running, train.side = train.entered or entry, True, "open_line"
        train.failed = False

    def _on_exit_reported(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.said.discard("exit_owed")

    def _on_train_stopped(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.running = False

    def _on_train_failed(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.entered, train.failed = train.entered or entry, True
        train.authority, train.running = None, False
        train.said.discard("proof_required")

    def _on_arrived(self, train: SeenTrain, entry: AnyEntry) -> None:
        if entry.data["incomplete"]:
            self._enter(train)
            train.side = "open_line"
            self._on_train_failed(train, entry)
        elif not self.at_terminus(entry.data["place"]):
            self._forget(entry.data["train"])
        elif not (train.entered and train.side == "terminus"):
            train.entered, train.side, train.said = train.entered or entry, "terminus", set()
            train.authority, train.running, train.failed = None, False, False

    def _on_turned(self, train: SeenTrain, entry: AnyEntry) -> None:
        old, number = entry.data["train"], entry.data["new_train"]
        new = self.trains.get(number) or SeenTrain("terminus")
        train.said = (train.said - {"checked_in", "requested", "ready"}) | new.said
        train.light, train.figures = train.light or new.light, train.figures | new.figures
        for order in self.orders(old, True) + self.orders(old, False):
            order.data["train"] = number
        self.trains[number] = self.trains.pop(old)

    def _on_coupled(self, train: SeenTrain, entry: AnyEntry) -> None:
        other = self.train({"train": entry.data["other"]})
        train.light, train.authority, train.failed = train.light and other.light, None, False
        train.figures.pop("length_m", None)
        train.said -= {"ready", "proof_required"}
        self._forget(entry.data["other"])

    def _on_crew_returned(self, train: SeenTrain, entry: AnyEntry) -> None:
        train.said -= {"crew_absent", "crew_leave_permitted"}

    def _on_check_in_cancelled(self, train: SeenTrain, entry: AnyEntry) -> None:
        self._forget(entry.data["train"])


# What each type of report changes in what is known of its train.
_HANDLERS: dict[str, Callable[[LineView, SeenTrain, AnyEntry], None]] = {
    "checked_in": LineView._on_checked_in,
    "authorised": LineView._on_authorised,
    "authority_withdrawn": LineView._on_authority_withdrawn,
    "spoken_authority": LineView._on_spoken_authority,
    "worker_warned": LineView._on_worker_warned,
    "departed": LineView._on_departed,
    "exit_reported": LineView._on_exit_reported,
    "train_stopped": LineView._on_train_stopped,
    "train_failed": LineView._on_train_failed,
    "arrived": LineView._on_arrived,
    "turned": LineView._on_turned,
    "coupled": LineView._on_coupled,
    "crew_returned": LineView._on_crew_returned,
    "check_in_cancelled": LineView._on_check_in_cancelled,
    "train_struck_off": LineView._on_check_in_cancelled,
}
