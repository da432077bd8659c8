"""What other cases have to say about an alarm."""

from typing import Any

from common.text import Text, msg
from rulebook.plans.wording import sentences
from states.alarm.facts import AlarmFacts
from states.alarm.state import Fact, Run, RunAlarm
from states.core.report import Report

_CLEARANCES = {
    "held": msg("Alarm {alarm} holds the train."),
    "movable": msg("Alarm {alarm} allows a limited move."),
    "cleared": msg("Alarm {alarm} lacks nothing for a release."),
}


class CaseLinked(Report[AlarmFacts]):
    """It changes no plan, deadline or permission."""

    cases: list[str]
    text: Text
    for_inspector: bool = False

    type = "case_linked"
    label = msg("A related case")
    internal = True

    def describe(self, case: AlarmFacts) -> Text:
        return self.text

    def apply(self, case: AlarmFacts) -> None:
        state = case.state
        state.linked = list(dict.fromkeys([*state.linked, *self.cases]))
        if self.for_inspector:
            state.warnings.append(self.text)
            state.for_inspector.append(self.text)
            # An undertaking that is named later reads it in its duty to inspect.
            for party in (*case.holders(), *[case.undertaking] * bool(case.undertaking.name)):
                case.tell(party, self.text)


class RunChanged(Report[AlarmFacts]):
    """The register's word on the train's other alarms. It replaces all that was known of them."""

    run: Run

    type = "run_changed"
    label = msg("News of the train's other alarms")
    internal = True

    def _news(self, case: AlarmFacts) -> list[tuple[RunAlarm, Fact]]:
        known = {fact.id for other in case.state.run.alarms for fact in other.facts}
        return [(o, fact) for o in self.run.alarms for fact in o.facts if fact.id not in known]

    def _no_longer_counting(self, case: AlarmFacts) -> list[str]:
        """Withdrawn, or gone with an alarm that has left the run."""
        before = {fact.id for other in case.state.run.alarms for fact in other.facts}
        now = {fact.id for other in self.run.alarms for fact in other.facts}
        return sorted((before - now) | {id for other in self.run.alarms for id in other.withdrawn})

    def journal_fields(self, case: AlarmFacts) -> dict[str, Any]:
        reports = [
            {"alarm": other.id, "id": fact.id, "report": fact.report}
            | {"received_at": (fact.received_at or fact.at).isoformat()}
            | {"actor": fact.actor.model_dump(mode="json", exclude_defaults=True)}
            for other, fact in self._news(case)
        ]
        return {
            "run": self.run.id,
            "alarms": [other.id for other in self.run.alarms],
            "suspects": [other.id for other in self.run.suspects],
            "reports": reports,
            "withdrawn": self._no_longer_counting(case),
        }

    def describe(self, case: AlarmFacts) -> Text:
        old, new = case.state.run, self.run
        before = {other.id: other for other in old.alarms}
        lines = [
            msg("Alarm {alarm} is about the same train.", alarm=other.id)
            for other in new.alarms
            if other.id not in before
        ]
        lines += [
            msg("Alarm {alarm} is about another train.", alarm=id)
            for id in before
            if id not in {other.id for other in new.alarms}
        ]
        lines += [
            msg("Alarm {alarm} may be about the same train.", alarm=other.id)
            for other in new.suspects
            if other.id not in {suspect.id for suspect in old.suspects}
        ]
        lines += [
            msg(
                "In alarm {alarm}, from {who}: {report}",
                alarm=other.id,
                who=fact.actor.name,
                report=fact.text or "",
            )
            for other, fact in self._news(case)
        ]
        for other in (other for other in new.alarms if other.id in before):
            if other.withdrawn != before[other.id].withdrawn:
                lines.append(msg("A report was withdrawn in alarm {alarm}.", alarm=other.id))
            if other.clearance != before[other.id].clearance:
                lines.append(_CLEARANCES[other.clearance].fill(alarm=other.id))
        return sentences(*lines) if lines else self.label

    def logbook(self, case: AlarmFacts) -> list[str]:
        """Each report is in the logbook already, under the alarm that it was made in."""
        return []
