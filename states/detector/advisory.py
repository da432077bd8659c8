"""An advisory: our own addition, with an owner and a deadline.

It orders no signal and holds no train, and no alarm's plan, duties or release depend on it.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal, Self

from pydantic import Field

from common.fields import Direction, Prose
from common.names import fold
from common.text import Text, label, msg, verbatim
from rulebook.advisories.advice import TOPICS, Advice
from rulebook.advisories.settings import Check
from states.alarm.state import AlarmRules
from states.core.common_reports import COMMON_REPORTS
from states.core.duties import RequiredDuty
from states.core.machine import SAME, StateMachine, Transition
from states.core.parties import SYSTEM, Party
from states.core.records import Summary
from states.core.report import Report, by_type
from states.core.undo import Corrected
from states.detector.base import DetectorCase, DetectorState

OUR_ADVISORY = label("our advisory")

ADVISORY = StateMachine(
    "advisory",
    msg("Advisory"),
    {
        "raised": msg("To be looked into"),
        "confirmed": msg("Something was found"),
        "unfounded": msg("Nothing was found"),
        "no_action": msg("No action was taken"),
    },
    [
        Transition("resolved", "raised", SAME),
        Transition("confirmed", "raised", "confirmed"),
        Transition("unfounded", "raised", "unfounded"),
        Transition("no_action", "raised", "no_action"),
    ],
    {"resolved": msg("The advisory is already answered.")},
)

# Above a detector's paperwork on a board, and below any train that is still to be stopped.
_TRAIN_RUNS_ON = 50


class AdvisoryState(DetectorState):
    advice: Advice
    owner: Party
    seconds: float


class AdvisoryFacts(DetectorCase[AdvisoryState]):
    def finished(self) -> bool:
        return self.at(ADVISORY) != "raised"

    def headline(self) -> Text:
        advice = self.state.advice
        train = [msg("train {number}", number=advice.train)] if advice.train else []
        return msg(
            "Wayside advisory, not a railway rule. {topic}: {subject}",
            topic=TOPICS[advice.check].title,
            subject=[*train, self.site.name],
        )

    def topic(self) -> Text:
        """A short title. The headline begins with the same words in every advisory."""
        advice = self.state.advice
        return verbatim([*filter(None, [advice.train]), TOPICS[advice.check].title, self.site.name])

    def summary(self) -> Summary:
        advice = self.state.advice
        terms = [(self.kind, self.site.id), (advice.check, self.site.id)]
        terms += [("alarm", id) for id in advice.alarms]
        terms += [("wagon", fold(advice.wagon))] if advice.wagon else []
        urgency = _TRAIN_RUNS_ON if advice.check in ("warming", "outlier") else 0
        return Summary(subject=self.site.id, urgency=urgency, train=advice.train, terms=terms)

    def required_duties(self) -> Iterator[RequiredDuty]:
        advice = self.state.advice
        yield RequiredDuty(
            "inspect_track" if advice.check == "wheel_impact" else "answer_advisory",
            self.state.owner,
            self.state.seconds,
            Text(en="{task} {why}", args={"task": TOPICS[advice.check].task, "why": advice.text}),
            OUR_ADVISORY,
            "resolved",
            met=self.finished(),
        )


class Resolved(Report[AdvisoryFacts]):
    outcome: Literal["confirmed", "unfounded", "no_action"] = Field(title=label("Outcome"))
    action: Prose = Field(title=label("What was done"))

    type = "resolved"
    machine = ADVISORY
    label = msg("Answer the advisory")

    @classmethod
    def reporters(cls, case: AdvisoryFacts) -> list[Party]:
        return [case.state.owner, *case.state.owner.superiors]

    def describe(self, case: AdvisoryFacts) -> Text:
        return Text(en="{a}: {b}", args={"a": ADVISORY.states[self.outcome], "b": self.action})

    def clause(self, case: AdvisoryFacts) -> str:
        return OUR_ADVISORY

    def apply(self, case: AdvisoryFacts) -> None:
        case.fire(ADVISORY, self.outcome)


class AdvisoryCase(AdvisoryFacts):
    kind = "advisory"
    state_type = AdvisoryState
    tables = (ADVISORY,)
    stages = ADVISORY.states
    reports = by_type(Resolved, Corrected, *COMMON_REPORTS)

    @classmethod
    def open(
        cls,
        id: str,
        advice: Advice,
        check: Check,
        direction: Direction | None,
        rules: AlarmRules,
        now: datetime,
    ) -> Self:
        point = rules.site.reporting_points(direction)[0]
        at_point = check.owner == "reporting_point"
        state = AdvisoryState(
            id=id,
            opened_at=now,
            station=point,
            advice=advice,
            owner=Party(role="station", name=point) if at_point else Party(role=check.owner),
            seconds=check.deadline,
        )
        case = cls(state, rules)
        data = advice.model_dump(include={"check", "train", "wagon", "alarms"})
        case.begin(SYSTEM, OUR_ADVISORY, data | {"settings": check.model_dump(mode="json")})
        return case
