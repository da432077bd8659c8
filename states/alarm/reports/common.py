"""The reports that every kind of case takes, and the correction of an alarm's own."""

from typing import Any

from pydantic import Field

from common.fields import Prose
from common.text import Text, label, msg
from states.alarm.duties.stopping import note_phoned
from states.alarm.facts import AlarmFacts
from states.alarm.machines import LINKS
from states.alarm.reports.base import AlarmReport
from states.alarm.state import Fact
from states.core import common_reports, restores
from states.core.parties import DISPATCHERS, Actor, Party
from states.core.report import missing

WHEREABOUTS = ("train_stopped", "stop_missed", "departed", "stop_retracted", "train_passed")


class Acknowledged(AlarmReport, common_reports.Acknowledged):
    def _confirms(self, case: AlarmFacts) -> list[Party]:
        # An undertaking that was named by mistake may still hear of the case.
        links = case.actor.among([*DISPATCHERS, case.undertaking])
        return [link for link in links if case.at(LINKS[link.role]) != "informed"]

    def is_kept(self, case: AlarmFacts) -> bool:
        return bool(self._confirms(case))

    def on_entry(self, case: AlarmFacts) -> None:
        for incident in case.state.incidents.values() if case.actor.among(DISPATCHERS) else ():
            incident.seen = True

    def change(self, case: AlarmFacts) -> None:
        for link in self._confirms(case):
            case.fire(LINKS[link.role], self.type)


class Note(AlarmReport, common_reports.Note):
    kept = False


class Phoned(AlarmReport, common_reports.Phoned):
    kept = False

    def on_entry(self, case: AlarmFacts) -> None:
        for failed in self._covered(case):
            if failed.party and failed.party.role == "station" and failed.party.name:
                note_phoned(case, [failed.party.name])
            # An order that the gateway did not take is phoned to those who work the signals.
            for order in case.open_orders():
                if order.key == failed.tag:
                    note_phoned(case, order.rung.workers())
        self.apply(case)


class RestoreChecked(restores.RestoreChecked):
    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:  # type: ignore[override]
        return case.followers()


def may_correct(case: AlarmFacts, fact: Fact) -> list[Party]:
    """Whoever made it. Where the train is may also be put right by those who follow it."""
    parties = [] if fact.actor.role == "system" else fact.actor.parties
    if fact.report["type"] in WHEREABOUTS:
        return [*parties, *case.followers()]
    return [*parties, *([case.undertaking] if "reported_by" in fact.report else [])]


def correctable(case: AlarmFacts, actor: Actor | None = None) -> list[Fact]:
    """Newest first."""
    gone = case.withdrawn_in_run()
    return [
        fact
        for fact in reversed(case.state.facts)
        if fact.id not in gone and (parties := may_correct(case, fact))
        if actor is None or actor.among(parties)
    ]


class Corrected(AlarmReport):
    seq: int = Field(ge=1, le=2**31, title=label("Journal entry"))
    reason: Prose = Field(title=label("Reason"))

    type = "corrected"
    label = msg("Withdraw a mistaken report")
    kept = False

    def _fact(self, case: AlarmFacts) -> Fact | None:
        return next((fact for fact in correctable(case) if fact.seq == self.seq), None)

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [party for fact in correctable(case) for party in may_correct(case, fact)]

    def entitled(self, case: AlarmFacts) -> list[Party]:
        fact = self._fact(case)
        return may_correct(case, fact) if fact else case.parties()

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"seq": [fact.seq for fact in correctable(case, actor)]}

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        text = msg("Entry {seq} is no report that can be withdrawn, or is withdrawn already.")
        return missing((self._fact(case), text.fill(seq=self.seq)))

    def describe(self, case: AlarmFacts) -> Text:
        fact = self._fact(case)
        return msg(
            "Correction: entry {seq} ({report}) is withdrawn. {reason}",
            seq=self.seq,
            report=case.reports[fact.report["type"]].label if fact else "",
            reason=self.reason,
        )

    def on_entry(self, case: AlarmFacts) -> None:
        fact, state = self._fact(case), case.state
        assert fact
        # To withdraw a retraction brings back what it had withdrawn.
        restored = fact.implied.get("withdraws", ())
        state.withdrawn = [*(id for id in state.withdrawn if id not in restored), fact.id]
