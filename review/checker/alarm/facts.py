"""What was known of an alarm and its train at a point in its journal.

Nothing here trusts what the server concluded. Of its entries only the deeds are read: orders sent
and ended, duties given, and the reports that it passed on from the train's other alarms.
"""

from collections import deque
from datetime import datetime

from review.checker.alarm import membership, permissions
from review.checker.alarm.knowledge import Knowledge
from review.checker.alarm.paperwork import Lack, Paperwork
from review.checker.alarm.replay import matters, play, replay
from review.checker.alarm.reported import (
    FIRST,
    OF_THE_TRAIN,
    Breach,
    Reported,
    entered_at,
    own_reports,
    passage_of,
    passed_at,
    passed_on_in,
    report_id,
    report_in,
)
from review.checker.alarm.train import TrainView
from review.checker.entries import AnyEntry
from review.checker.record import Record


class Facts:
    def __init__(self, record: Record) -> None:
        self.record, self.site = record, record.site
        self.opening = self.latest = record.entries[0]
        self.closing: AnyEntry | None = None
        self.escalated: set[str] = set()
        self.orders: dict[str, AnyEntry] = {}
        # By tag, the latest entry of each duty.
        self.duties: dict[str, AnyEntry] = {}
        # Each report that made earlier breaches fall away, with those breaches.
        self.undone: list[tuple[Reported, list[Breach]]] = []
        self._records = {other.id: other for other in (*record.others, record)}
        # The alarms of the run, each with the time from which that was known.
        self.members = {record.id: self.opening.at}
        # The other alarms that the server has in the run now, and all that it ever put there.
        self._listed: set[str] = set()
        self._ever_listed = {id for e in record.reports("run_changed") for id in e.data["alarms"]}
        self._reports: dict[str, Reported] = {}
        self._withdrawn: set[str] = set()
        # The other alarms' reports that the server passed on, and then said no longer count.
        self._disowned: set[str] = set()
        # By the id of a `stop_retracted`, the reports of the stop that it takes back.
        self._retracted: dict[str, list[str]] = {}
        elsewhere = (report for other in record.others for report in own_reports(other))
        self._to_come = deque(sorted(elsewhere, key=lambda report: report.entered))
        self.train = TrainView(self._in_run())
        self._last = FIRST

    @property
    def alarm(self) -> Paperwork:
        return self.train.judged

    @property
    def known(self) -> Knowledge:
        return self.alarm.known

    @property
    def dismissal(self) -> Reported | None:
        return self.alarm.dismissal

    def standing_reports(self, *types: str) -> list[AnyEntry]:
        """This alarm's own, without those that a correction withdrew."""
        reports = self.record.reports(*types)
        return [entry for entry in reports if report_id(self.record, entry) not in self._withdrawn]

    def entries(self, *reports: Reported | None) -> list[AnyEntry]:
        """Evidence is quoted by its number, so it comes from this alarm's journal alone."""
        return [report.entry for report in reports if report and report.journal == self.record.id]

    def lacks_for(self, entry: AnyEntry) -> list[Lack]:
        """What a permission lacked when it was entered."""
        report = report_in(self.record, entry)
        found = permissions.lacks_for(self.train, report)
        if found and report.happened < report.entered:
            # It may have had its grounds at the time to which it is dated.
            then = replay(self._in_run(), [*self.counting(), report])
            return found if report.id in then.void else []
        return found

    def catch_up(self, entry: AnyEntry | None) -> None:
        """Learns what the other alarms had by the time of this entry or, with None, ever."""
        while self._to_come and (not entry or self._comes_before(self._to_come[0], entry)):
            report = self._to_come.popleft()
            self._update_members(report.entered)
            # The server passes these on, unless it has failed to join the alarms.
            if report.type not in OF_THE_TRAIN or report.alarm not in self._ever_listed:
                self._take(report)
        if entry and self.record.others:
            self._update_members(entered_at(entry))

    def learn(self, entry: AnyEntry) -> None:
        data = entry.data
        if entry.kind == "report" and data["type"] == "run_changed":
            self.latest = entry
            self._run_changed(entry)
        elif entry.kind == "report":
            self.latest = entry
            self._take(report_in(self.record, entry))
        elif entry.kind == "order" and data["action"] == "stop":
            self.orders[data["key"]] = entry
        elif entry.kind == "order_ended":
            self.orders.pop(data["key"], None)
        elif entry.kind == "escalation":
            self.escalated.add(data["duty"])
        elif entry.kind in ("duty", "duty_done", "duty_lapsed", "duty_missed"):
            self.duties[data["tag"]] = entry
        elif entry.kind in ("closed", "reopened"):
            self.closing = entry if entry.kind == "closed" else None

    def _comes_before(self, report: Reported, entry: AnyEntry) -> bool:
        if report.entered != entered_at(entry):
            return report.entered < entered_at(entry)
        if entry.data["type"] == "run_changed":
            # This entry passes that report on, so the report counts as earlier.
            return True
        rows = self._records[report.journal].rows
        return rows.get(report.entry.seq, 0) <= self.record.rows.get(entry.seq, 0)

    def _run_changed(self, entry: AnyEntry) -> None:
        """Its lists replace the earlier ones: a retraction can be withdrawn, and a run rejoined."""
        self._listed, at = set(entry.data["alarms"]), entered_at(entry)
        self._update_members(at)
        for report in passed_on_in(self.record, entry):
            self._take(report)
        disowned = {
            report.id
            for report in self._reports.values()
            if report.journal != report.alarm
            if report.alarm not in self._listed or report.event_id in entry.data["withdrawn"]
        }
        if disowned != self._disowned:
            self._disowned = disowned
            self._replay(report_in(self.record, entry))

    def _update_members(self, at: datetime) -> None:
        members = {self.record.id: self.opening.at}
        for other in self.record.others:
            # Once both alarms' train has been reported standing, only a person can part them.
            seen_together = other.id in self.members and self.train.position.stand
            stays = seen_together and not membership.parted(self.record, other, at)
            if (
                stays
                or other.id in self._listed
                or membership.looks_the_same(self.record, other, at)
            ):
                members[other.id] = self.members.get(other.id, at)
        if members != self.members:
            self.members = members
            self._replay()

    def _take(self, report: Reported) -> None:
        if report.type == "corrected":
            record = self._records[report.journal]
            targets = (entry for entry in record.reports() if entry.seq == report.data["seq"])
            self._withdrawn |= {report_id(record, entry) for entry in targets}
            self._replay(report)
        elif matters(report) and report.id not in self._reports:
            self._reports[report.id] = report
            if report.journal in self.members:
                self._play(report)

    def _play(self, report: Reported) -> None:
        if report.type == "stop_retracted":
            stand = self.train.position.stand if self.train.position.standing else None
            self._retracted[report.id] = [stop.id for stop in stand.reports] if stand else []
            report.retracts_from = stand.reports[0].happened if stand else None
        else:
            # A backdated report is played last too, to see which breaches its date removes.
            play(self.train, report)
        if report.type == "stop_retracted" or report.order < self._last:
            # What a late entry leaves unsaid follows from how things stood at its own time.
            report.signal = report.left_from = None
            self._replay(report)
        self._last = max(self._last, report.order)

    def _in_run(self) -> list[tuple[Record, datetime]]:
        return [(self._records[id], since) for id, since in self.members.items()]

    def taken_back(self) -> set[str]:
        """The ids of the reports that were corrected, and of the stops that were retracted."""
        gone = self._withdrawn | self._disowned
        return gone.union(*(stops for id, stops in self._retracted.items() if id not in gone))

    def counting(self) -> list[Reported]:
        gone = self.taken_back()
        made = (r for r in self._reports.values() if r.id not in gone and r.journal in self.members)
        return [*self._passages(), *made]

    def _passages(self) -> list[Reported]:
        """Those after the train's first, where the network has their detectors."""
        network, known_at = self.site.network, max(self.members.values())
        later = sorted((self._records[id] for id in self.members), key=passed_at)[1:]
        return [passage_of(r, known_at) for r in later if network and network.find(r.site.id)]

    def _replay(self, cause: Reported | None = None) -> None:
        before, reports = self.train.breaches, self.counting()
        self.train = replay(self._in_run(), reports)
        self._last = max((report.order for report in reports), default=FIRST)
        left = {breach.key for breach in self.train.breaches}
        gone = [b for b in before if b.alarm == self.record.id and b.key not in left]
        if cause and gone:
            self.undone.append((cause, gone))


def final_facts(record: Record) -> Facts:
    facts = Facts(record)
    for entry in record.entries:
        if entry.kind == "report":
            facts.catch_up(entry)
        facts.learn(entry)
    facts.catch_up(None)
    return facts
