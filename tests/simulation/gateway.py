"""A gateway that does what docs/integrator/adapters.md asks of one, behind a faulty link."""

from activities.adapters import NotDelivered
from tests.model_train.keyboard import Fault


class ModelGateway:
    name = "gateway"

    def __init__(self, dice):
        self.dice, self.faulty = dice, False
        # By key: the restrictions that stand, and every signal that has come.
        self.held, self.seen = {}, {}
        self.ended, self.in_flight, self.faults = set(), [], []
        self.attempts = 0
        # Called with each end, once it has taken effect.
        self.on_end = lambda signal: None

    def addresses(self, delivery):
        return [""] if delivery.kind == "signal" else []

    def connect_soon(self):
        pass

    async def send(self, item, address):
        self.attempts += 1
        fates = ["refused", "answer lost", "late", "fine"]
        fate = self.dice.choice(fates) if self.faulty else "fine"
        if fate == "late":
            self.in_flight.append((item.key, item.delivery.signal))
        elif fate != "refused":
            self._take(item.key, item.delivery.signal)
        if fate != "fine":
            raise NotDelivered(fate)

    def land_what_is_in_flight(self):
        while self.in_flight:
            self._take(*self.in_flight.pop())

    def stops(self, alarm, train):
        """As (places, signal)."""
        own = (s for s in self.held.values() if (s["alarm"], s["train"]) == (alarm, train))
        return [(signal["places"], signal["at"]) for signal in own if signal["action"] == "stop"]

    def raise_any_fault(self):
        """The sender would swallow an exception of its adapter."""
        if self.faults:
            raise self.faults[0]

    def _take(self, key, signal):
        if key in self.seen:
            if self.seen[key] != signal:
                self.faults.append(Fault("key used twice", f"{key}: {self.seen[key]}, {signal}"))
            return
        self.seen[key] = signal
        if signal["action"] == "hold_ended":
            self.ended.add(signal["hold"])
            self.held.pop(signal["hold"], None)
            try:
                self.on_end(signal)
            except Fault as fault:
                self.faults.append(fault)
        elif signal["action"] == "train_identified":
            if signal["hold"] in self.held:
                self.held[signal["hold"]] = self.held[signal["hold"]] | {"train": signal["train"]}
        elif key not in self.ended:
            self.held[key] = signal

    async def close(self):
        pass
