"""After a restore a case may lack what was reported since the backup, so a person checks it.

Until then it permits nothing. It also sends nothing outside, so that a rehearsal disturbs nobody.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from common.text import Text, moment, msg
from states.core.base import AnyCaseBase
from states.core.duties import DutyKind, RequiredDuty
from states.core.parties import DISPATCHERS, Party
from states.core.records import Entry
from states.core.report import Report, missing
from states.core.state import Restore

CHECK_RESTORE = DutyKind("check_restore", "restore_checked", "phone")


class Restored(Report[AnyCaseBase]):
    to: datetime
    nonce: str = ""

    type = "restored"
    label = msg("The register was restored")
    internal = True

    def describe(self, case: AnyCaseBase) -> Text:
        return msg(
            "Restored as it was at {time}. What was reported after that is missing. Until the case "
            "is checked, it sends nothing outside and permits nothing.",
            time=moment(self.to),
        )

    def logbook(self, case: AnyCaseBase) -> list[str]:
        return []

    def apply(self, case: AnyCaseBase) -> None:
        case.state.restore = Restore(to=self.to, nonce=self.nonce)


class RestoreChecked(Report[AnyCaseBase]):
    type = "restore_checked"
    label = msg("Checked: the case is as shown")
    checks_restore = True

    @classmethod
    def reporters(cls, case: AnyCaseBase) -> list[Party]:
        return [case.owning_station(), *DISPATCHERS]

    @classmethod
    def preconditions(cls, case: AnyCaseBase) -> list[Text]:
        return missing((unchecked(case), msg("This case needs no check after a restore.")))


def unchecked(case: AnyCaseBase) -> list[Text]:
    """Why a permission must wait, if it must."""
    restore = case.state.restore
    text = msg("The case was restored from a backup, and nobody has checked it yet.")
    return [text] if restore and not restore.checked else []


def is_silent(case: AnyCaseBase) -> bool:
    return bool(case.state.restore and case.state.restore.silent)


def take_note_of(report: Report[Any], case: AnyCaseBase) -> None:
    """A detector's or gateway's report shows that this is no rehearsal. Only a person checks."""
    if (restore := case.state.restore) and (report.checks_restore or report.resumes_sending):
        restore.silent = False
        restore.checked |= report.checks_restore and case.actor.role != "system"


def take_note_of_orders(case: AnyCaseBase, entries: list[Entry]) -> None:
    """An order that follows from a person's report must go, whatever kind of report it was."""
    ordered = any(entry.kind in ("order", "order_updated") for entry in entries)
    if (restore := case.state.restore) and ordered and case.actor.role != "system":
        restore.silent = False


def check_duties(case: AnyCaseBase) -> Iterator[RequiredDuty]:
    if restore := case.state.restore:
        text = msg(
            "Check by phone what has happened since {time}, and report it. Then confirm the case.",
            time=moment(restore.to),
        )
        yield CHECK_RESTORE.owed(case, case.owning_station(), text, met=restore.checked)
