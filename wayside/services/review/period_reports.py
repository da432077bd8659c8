"""Period reports, for the console, the API and `wayside period` alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Connection

from common.text import msg
from register.intake import analysis
from review.evidence.keys import load_signer
from review.period import bundle, gathering, sign_offs
from review.period.data import PeriodData
from review.process.reviewed import ReviewedCases
from review.process.times import duty_times
from review.reports.selection import Selection
from rulebook.rules.site import Site
from states.core.parties import Actor
from states.core.records import Entry
from wayside.auth import access
from wayside.refusals import Refusal, checked_prose
from wayside.settings import Settings

ROLES = ("auditor", "regional_controller")
# A server also sends stop orders, so longer periods are left to the commands.
MOST_DAYS = 366


class PeriodReport(NamedTuple):
    data: PeriodData
    sign_off: Entry | None

    @property
    def file_name(self) -> str:
        return f"wayside-period-{self.data.first_day}-{self.data.last_day}.zip"


def refuse_if_long(first: date, last: date) -> None:
    if first > last:
        raise Refusal(422, msg("The last day is before the first."))
    if (last - first).days >= MOST_DAYS:
        text = msg(
            "Choose at most {most} days. The commands wayside period and wayside export take more."
        )
        raise Refusal(422, text.fill(most=MOST_DAYS))


def times_document(reading: ReviewedCases, first: date, last: date, by: str) -> dict[str, object]:
    rows = [row.document() for row in duty_times(reading, by)]
    period = {"from": str(first), "to": str(last)}
    return {**period, "by": by, "rows": rows, "left_out": reading.unreadable}


@dataclass(frozen=True)
class PeriodReports:
    settings: Settings
    sites: Mapping[str, Site]

    def reading(
        self, db: Connection, selection: Selection, with_tests: bool = False
    ) -> ReviewedCases:
        return ReviewedCases(db, selection, self.settings.archive_folder, with_tests)

    def current(self, db: Connection, first: date, last: date, now: datetime) -> PeriodReport:
        """As the register has it. It counts as signed off only if nothing has changed since."""
        detectors = {
            id: gathering.Detector(s.name, self._watched(db, id)) for id, s in self.sites.items()
        }
        data = gathering.gather(db, first, last, now, detectors, self.settings.archive_folder)
        return PeriodReport(data, sign_offs.of_data(db, data.sha256))

    def signed_off(
        self, db: Connection, first: date, last: date, digest: str | None = None
    ) -> PeriodReport:
        """As it was signed off: the one with this digest, or else the latest."""
        given = sign_offs.of_period(db, first, last)
        if not (entry := next((e for e in given if digest in (None, e.data["sha256"])), None)):
            raise Refusal(404, msg("No auditor has signed this report off."))
        return PeriodReport(sign_offs.signed_data(db, entry), entry)

    def as_seen(
        self, db: Connection, first: date, last: date, until: datetime, digest: str, now: datetime
    ) -> PeriodData:
        """The data that an auditor had before them, if the register still gives it."""
        data = self.current(db, first, last, min(until, now)).data
        if data.sha256 != digest:
            raise Refusal(409, msg("The report has changed since you opened it. Read it again."))
        return data

    def zip_file(self, report: PeriodReport, by: str, now: datetime, language: str) -> bytes:
        signer = load_signer(self.settings.key_file)
        return bundle.make_bundle(*report, signer, by, now, language, self.settings.training)

    def _watched(self, db: Connection, detector: str) -> bool:
        activity = analysis.activity_with_heartbeat(db, detector)
        return activity.silent_from(detector, self.settings.advisories.silent, None) is not None


def sign_off(db: Connection, data: PeriodData, by: Actor, words: str, now: datetime) -> Entry:
    access.require(by, "auditor")
    if sign_offs.of_data(db, data.sha256):
        raise Refusal(409, msg("This report is already signed off."))
    if (data.breaches or data.left_out) and not words.strip():
        raise Refusal(422, msg("There are findings, so write your conclusion."))
    return sign_offs.add(db, data, by, checked_prose(words, optional=True), now)
