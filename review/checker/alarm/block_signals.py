"""The rule on block signals that halt the other trains of a section."""

from common.names import find
from common.text import msg
from review.checker.alarm.facts import Facts
from review.checker.alarm.geography import posted_at
from review.checker.alarm.reported import happened_at
from review.checker.alarm.rule import AlarmCheck
from review.checker.entries import AnyEntry
from review.checker.verdicts import Verdict
from states.core.records import OUR_RULE


class BlockSignalsHeld(AlarmCheck):
    name = "block_signals_held"
    title = msg("Block signals stayed at Stop until the other crews were told")

    def __init__(self, facts: Facts) -> None:
        super().__init__(facts)
        # A station's own reports that it put them to Stop, which count as orders do.
        self._set: dict[str, AnyEntry] = {}
        # By the key of the order, and the station that works the signals.
        self._told: dict[tuple[str, str], AnyEntry] = {}
        # Each with its order, and the entry that lifted it.
        self._lifted: dict[tuple[str, str], tuple[AnyEntry, AnyEntry]] = {}

    def clause(self) -> str:
        rule = self.facts.site.other_crews
        return rule.clause if rule else OUR_RULE

    def before(self, what: str, entry: AnyEntry) -> None:
        if what == "block_signals_set":
            self._set[f"report-{entry.seq}"] = entry
        elif what == "other_crews_notified":
            self._told |= dict.fromkeys(self._concerned(entry) + self._told_late(entry), entry)
        elif what == "corrected":
            seq = entry.data["seq"]
            self._set.pop(f"report-{seq}", None)
            self._told = {signals: e for signals, e in self._told.items() if e.seq != seq}
        elif what in ("block_signals_lifted", "order_ended"):
            for signals in self._concerned(entry):
                self._lifted[signals] = (self.facts.orders | self._set)[signals[0]], entry
        elif what == "closed" and any(signals not in self._told for signals in self._at_stop()):
            self.closed_without_it(entry)

    def owed(self) -> bool:
        return bool(self._at_stop())

    def verdicts(self) -> list[Verdict]:
        """Judged at the end, since the report that the crews were told may yet be withdrawn."""
        for signals, (order, lifting) in self._lifted.items():
            if told := self._told.get(signals):
                self.keep(order, told, lifting)
            else:
                why = msg("they came off first at {place}.", place=signals[1])
                self.breach(why, order, lifting)
        return super().verdicts()

    def _at_stop(self) -> list[tuple[str, str]]:
        orders = self.facts.orders.items() if self.facts.site.other_crews else ()
        ordered = [
            (key, station)
            for key, order in orders
            if order.data["at"] == "block_signals"
            for station in order.logbook or order.data["places"]
        ]
        reported = [(key, entry.data["place"]) for key, entry in self._set.items()]
        return [signals for signals in ordered + reported if signals not in self._lifted]

    def _concerned(self, entry: AnyEntry) -> list[tuple[str, str]]:
        if entry.kind == "order_ended":
            return [signals for signals in self._at_stop() if signals[0] == entry.data["key"]]
        return [signals for signals in self._at_stop() if _speaks_for(entry, signals[1])]

    def _told_late(self, entry: AnyEntry) -> list[tuple[str, str]]:
        """It is entered after the signals came off, and dated before that."""
        return [
            signals
            for signals, (_, lifting) in self._lifted.items()
            if _speaks_for(entry, signals[1]) and happened_at(entry) <= happened_at(lifting)
        ]


def _speaks_for(entry: AnyEntry, station: str) -> bool:
    named = find(entry.data.get("place", station), [station])
    return bool(named) and posted_at(entry.actor, [station])
