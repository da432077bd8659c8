"""A detector's removal for closures, judged from the closures and the work that were reported."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from common.names import find
from common.text import Text, moment, msg
from review.checker.entries import AnyEntry
from review.checker.record import Record
from review.checker.verdicts import Outcome, Verdict, breach_text
from rulebook.rules.site import Site

_TITLES = {
    "removed_in_window": msg("The detector came out no earlier than allowed"),
    # Named as its duty is, so that the instruction's deadline is not judged again as ours.
    "refit": msg("The detector was back in service in time"),
    "outage_books": msg("Removal and refit are in the logbook and the fault book"),
    "other_station_logged": msg("The other station logged the removal and the refit"),
}


class Interval(NamedTuple):
    start: datetime
    end: datetime


def judge(record: Record) -> Iterator[Verdict]:
    outage = Outage(record.site)
    found = list(outage.read(record))
    for rule in _TITLES:
        own = [verdict for verdict in found if verdict.rule == rule]
        yield from own or [outage.verdict(rule, "not_needed")]


class Outage:
    def __init__(self, site: Site) -> None:
        assert site.removal
        self.rule, self.stations = site.removal, site.reporting_points()
        # Numbered in the order they were entered. None is one that no longer counts.
        self.closures: list[Interval | None] = []
        # Our reading: called off with the detector out, a closure ends at that moment.
        self.called_off: list[Interval] = []
        self.removal: AnyEntry | None = None

    def read(self, record: Record) -> Iterator[Verdict]:
        for entry in record.entries:
            what = entry.data["type"] if entry.kind == "report" else entry.kind
            if what in ("opened", "closures_added"):
                self.closures += map(_period, entry.data["closures"])
            elif what == "closure_changed":
                yield from self._changed(entry)
            elif what == "closure_called_off":
                self._call_off(entry)
            elif what in ("removed", "refitted"):
                yield from self._removed(entry) if what == "removed" else self._refitted(entry)
                yield from self._written_down(entry, record)
        if self.removal:
            yield from self._refit(self.removal, None, record.now)

    def verdict(self, rule: str, outcome: Outcome, *evidence: AnyEntry) -> Verdict:
        return Verdict(rule, outcome, self.rule.clause, _TITLES[rule], evidence)

    def _breach(self, rule: str, why: Text, *evidence: AnyEntry) -> Verdict:
        return Verdict(rule, "breach", self.rule.clause, breach_text(_TITLES[rule], why), evidence)

    def _runs(self) -> list[Interval]:
        """Each run of closures between which the detector may stay out."""
        runs: list[Interval] = []
        gap = timedelta(hours=self.rule.gap_hours)
        for closure in sorted(filter(None, [*self.closures, *self.called_off])):
            if runs and (closure.start <= runs[-1].end or closure.start < runs[-1].end + gap):
                runs[-1] = Interval(runs[-1].start, max(runs[-1].end, closure.end))
            else:
                runs.append(closure)
        return runs

    def _refit_by(self, run: Interval) -> datetime:
        return run.end + timedelta(hours=self.rule.refit_hours)

    def _forget_those_begun_by(self, at: datetime) -> None:
        self.closures = [c if c and c.start > at else None for c in self.closures]

    def _removed(self, entry: AnyEntry) -> Iterator[Verdict]:
        self.removal = entry
        for unused in (run for run in self._runs()[:-1] if self._refit_by(run) < _done_at(entry)):
            self._forget_those_begun_by(unused.end)
        yield self._early(entry) or self.verdict("removed_in_window", "met", entry)

    def _early(self, removal: AnyEntry, *more: AnyEntry) -> Verdict | None:
        if not (runs := self._runs()):
            return self._breach("removed_in_window", msg("no closure was on record."), removal)
        allowed = runs[0].start - timedelta(hours=self.rule.before_hours)
        if _done_at(removal) >= allowed:
            return None
        why = msg("it came out at {removed}, and was allowed out from {allowed}.")
        why = why.fill(removed=moment(_done_at(removal)), allowed=moment(allowed))
        return self._breach("removed_in_window", why, removal, *more)

    def _changed(self, entry: AnyEntry) -> Iterator[Verdict]:
        before = self._runs()
        self._replace(entry, _period(entry.data))
        put_off = before and self._runs()[0].start > before[0].start
        if self.removal and put_off and (early := self._early(self.removal, entry)):
            yield early

    def _call_off(self, entry: AnyEntry) -> None:
        runs, closure = self._runs(), self._replace(entry, None)
        if self.removal and closure and closure.end <= runs[0].end:
            ended = max([min(entry.at, closure.end), *(c.end for c in self.called_off)])
            self.called_off = [Interval(ended, ended)]

    def _replace(self, entry: AnyEntry, closure: Interval | None) -> Interval | None:
        """Returns the closure that the entry's number stood for."""
        index: int = entry.data["number"] - 1
        # A doctored journal may name a closure that it never entered.
        self.closures += [None] * (index + 1 - len(self.closures))
        old, self.closures[index] = self.closures[index], closure
        return old

    def _refitted(self, entry: AnyEntry) -> Iterator[Verdict]:
        if self.removal:
            yield from self._refit(self.removal, entry, _done_at(entry))
        else:
            yield self._breach("outage_books", msg("the removal was not recorded."), entry)
        self._forget_those_begun_by(_done_at(entry))
        self.removal, self.called_off = None, []

    def _refit(self, removal: AnyEntry, refit: AnyEntry | None, at: datetime) -> Iterator[Verdict]:
        evidence, done_at = ([removal, refit], at) if refit else ([removal], None)
        for due in map(self._refit_by, self._runs()[:1]):
            verdict = self.verdict("refit", "met" if refit else "pending", *evidence)
            if at > due:
                why = msg("it was still out at {due}.", due=moment(due))
                verdict = self._breach("refit", why, *evidence)
            yield replace(verdict, since=_done_at(removal), due_at=due, done_at=done_at)

    def _written_down(self, work: AnyEntry, record: Record) -> Iterator[Verdict]:
        own = [s for s in self.stations if find(s, work.logbook) and find(s, work.fault_book)]
        if own:
            yield self.verdict("outage_books", "met", work)
        else:
            yield self._breach("outage_books", msg("an entry is missing from them."), work)
        others = [s for s in self.stations if own and s != own[0]]
        later = [e for e in record.reports("notice_logged") if (e.seq or 0) > (work.seq or 0)]
        for station in others if self.rule.tell_other_station else []:
            if logged := next((e for e in later if find(station, e.logbook)), None):
                yield self.verdict("other_station_logged", "met", work, logged)
            elif any(e.kind == "closed" and (e.seq or 0) > (work.seq or 0) for e in record.entries):
                why = msg("the case closed without an entry at {station}.", station=station)
                yield self._breach("other_station_logged", why, work)
            else:
                yield self.verdict("other_station_logged", "pending", work)


def _period(closure: dict[str, Any]) -> Interval:
    return Interval(_time(closure["start"]), _time(closure["end"]))


def _done_at(work: AnyEntry) -> datetime:
    return _time(work.data["at"]) if "at" in work.data else work.at


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text).astimezone(UTC)
