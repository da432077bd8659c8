"""What is learnt about the train and its findings after the alarm."""

from typing import Any, Self

from pydantic import Field, StrictBool, model_validator

from common.fields import Axle, Direction, Name, Permit
from common.names import is_train_number, same
from common.text import Text, label, listed, msg
from rulebook.findings.alarm import MAX_FINDINGS, Alarm, Finding, Passage, Train
from rulebook.findings.grading import news, within_limit
from rulebook.intake.parse_alarm import MAX_WARNINGS, WRONG_CLOCK
from rulebook.intake.resends import offered
from rulebook.plans.planning import make_plan
from rulebook.plans.wording import WORDS, describe_findings
from rulebook.rules.site import Site, optional
from states.alarm import clauses, movement
from states.alarm.alarmed_train import concerns
from states.alarm.clearance import void_clearance
from states.alarm.duties.informing import tell_all, told_links
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP
from states.alarm.reports import wrong_train
from states.alarm.reports.base import AlarmReport
from states.alarm.state import LearntPermit
from states.core.parties import DISPATCHERS, Actor, Party, stations
from states.core.report import missing


class TrainIdentified(AlarmReport):
    train: Name = Field(title=label("Train number"))
    direction: Direction | None = Field(None, title=label("Direction"))
    freight: StrictBool | None = Field(None, title=label("Freight train"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))
    destination: Name | None = Field(None, title=label("Destination"))
    via: Name | None = Field(None, title=label("Route via"))

    type = "train_identified"
    label = msg("Identify the train")
    resumes_sending = True
    cites = clauses.identify

    @model_validator(mode="before")
    @classmethod
    def _train_as_in_an_alarm(cls, body: Any) -> Any:
        if isinstance(body, dict) and isinstance(train := body.get("train"), dict):
            details = {name: value for name, value in train.items() if name != "number"}
            return details | body | {"train": train.get("number")}
        return body

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return stations(case.site.reporting_points())

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        known = case.alarm.train.model_dump(exclude_none=True)
        known["train"], known["direction"] = known.pop("number", None), case.plan.direction
        found = {name: [known[name]] for name in cls.model_fields if known.get(name) is not None}
        if (claim := case.state.open_claim) and claim.train:
            found.setdefault("train", []).append(claim.train)
        return found

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        text = msg("{number} is no train number.", number=self.train)
        return missing((is_train_number(self.train), text))

    def describe(self, case: AlarmFacts) -> Text:
        details: list[str | Text] = [self.train]
        details += [WORDS[self.direction]] if self.direction else []
        if self.freight is not None:
            details.append(msg("freight train") if self.freight else msg("not a freight train"))
        details += [name for name in (self.undertaking, self.destination, self.via) if name]
        return msg("Train identified: {details}.", details=listed(details))

    def change(self, case: AlarmFacts) -> None:
        state, before, plan = case.state, case.alarm.train, case.plan
        other_train = before.is_not(self.train)
        # A contested resend has both directions stopped, but the train was taken to run this way.
        assumed = make_plan(case.alarm, case.site, state.direction).direction
        self._record(case, other_train)
        if case.plan.direction != plan.direction:
            # The other direction has other technological points.
            state.designated_point = state.point = None
        if other_train or any(f not in plan.stopping_findings for f in case.plan.stopping_findings):
            void_clearance(case)
        if case.must_stop:
            wrong_train.forget_its_paperwork(case, plan)
        if case.must_stop and wrong_train.is_the_wrong_way(case, state.stand, plan):
            wrong_train.was_stopped(case)
        elif other_train and case.must_stop and (state.stand or state.passed):
            # A slip in the number, or was the wrong train stopped? Only a person can tell.
            text = msg("The stop or miss was reported for train {old}. Check where {new} is.")
            case.raise_incident(text.fill(old=before.number or "", new=self.train))
        if case.running and assumed and case.plan.direction not in (None, assumed):
            movement.forget_sightings(case, assumed)
        if before.undertaking and not same(
            before.undertaking, self.undertaking or before.undertaking
        ):
            case.follow("undertaking_corrected")
        for link in told_links(case) if other_train else []:
            case.tell(link, self.describe(case))

    def _record(self, case: AlarmFacts, other_train: bool) -> None:
        state = case.state
        given = self.model_dump(exclude_none=True, include=set(Train.model_fields))
        state.open_claim, state.both_ways = None, False
        # If it was renumbered, `state.train` keeps the number that it had at the detector.
        number = None if state.renumbered and not other_train else self.train
        state.train = state.train.corrected(Train(**given, number=number))
        if self.direction or other_train:
            state.direction = self.direction
        if other_train:
            state.permits, state.inspections, state.detached, state.renumbered = [], [], [], []
            case.follow("train_changed")
        case.replan()


class PermitConfirmed(AlarmReport):
    permit: Permit = Field(title=label("Permit"))
    axle: Axle | None = Field(None, title=label("Axle"))
    vehicle: Name | None = Field(None, title=label("Vehicle number"))

    type = "permit_confirmed"
    is_permission = True
    label = msg("The wagon has an overload permit")

    @model_validator(mode="after")
    def _names_a_wagon(self) -> Self:
        if not (self.axle or self.vehicle):
            raise ValueError(msg("needs the axle or the vehicle"))
        return self

    @classmethod
    def reporters(cls, case: AlarmFacts) -> list[Party]:
        return [*case.reporting_points(), *case.holders(), *DISPATCHERS]

    @classmethod
    def relevant(cls, case: AlarmFacts) -> bool:
        return case.held and bool(cls._codes(case) or (case.standing and cls._all_codes(case)))

    @staticmethod
    def _all_codes(case: AlarmFacts) -> list[str]:
        """One that waives nothing at this level may still be issued once the train stands."""
        return [code for waiver in case.site.waivers for code in waiver.permits]

    @staticmethod
    def _codes(case: AlarmFacts) -> list[str]:
        levels = set(case.plan.stopping_levels)
        return [
            c for waiver in case.site.waivers if levels & set(waiver.levels) for c in waiver.permits
        ]

    @classmethod
    def suggestions(cls, case: AlarmFacts, actor: Actor) -> dict[str, list[Any]]:
        return {"permit": cls._codes(case) or cls._all_codes(case), "axle": case.alarmed_axles}

    def _learnt(self) -> LearntPermit:
        return LearntPermit(permit=self.permit, axle=self.axle, vehicle=self.vehicle)

    def validate_values(self, case: AlarmFacts) -> list[Text]:
        learnt = self._learnt()
        alarmed = any(concerns(learnt, finding) for finding in case.alarm.findings)
        known = self.permit in self._all_codes(case)
        return missing(
            (alarmed, msg("No finding is on that axle or vehicle.")),
            (known, msg("Permit {permit} waives nothing at this detector.", permit=self.permit)),
        )

    def describe(self, case: AlarmFacts) -> Text:
        wagon = self.vehicle or msg("axle {axle}", axle=self.axle or "")
        return msg("Permit {permit} confirmed for {wagon}.", permit=self.permit, wagon=wagon)

    def clause(self, case: AlarmFacts) -> str:
        return next(waiver.clause for waiver in case.site.waivers if self.permit in waiver.permits)

    def change(self, case: AlarmFacts) -> None:
        if (learnt := self._learnt()) not in case.state.permits:
            case.state.permits.append(learnt)
            case.replan()


class FindingsAdded(AlarmReport):
    """A repeat of the alarm that is new or worse."""

    findings: list[Finding]
    freight: bool | None = None
    sender: str
    warnings: list[Text] = optional([])

    type = "findings_added"
    label = msg("New findings")
    internal = True
    resumes_sending = True
    cites = clauses.reporting_point

    @classmethod
    def from_repeat(cls, known: Alarm, repeat: Passage, site: Site, sender: str) -> Self | None:
        added = news(known.findings, offered(known, repeat.alarm, site), site)
        # A passenger train's overload was waived; said to be freight after all, it is worse.
        freight = True if repeat.alarm.train.freight and known.train.freight is False else None
        if not (added or freight):
            return None
        # A repeat rightly has the time of the first transmission.
        warnings = [text for text in repeat.warnings if text.en != WRONG_CLOCK.en]
        return cls(findings=added, freight=freight, sender=sender, warnings=warnings)

    def on_entry(self, case: AlarmFacts) -> None:
        for warning in self.warnings:
            if warning not in case.state.warnings and len(case.state.warnings) < 2 * MAX_WARNINGS:
                case.state.warnings = [*case.state.warnings, warning]
                case.log("warning", warning)

    def describe(self, case: AlarmFacts) -> Text:
        details = describe_findings(self.findings, case.site)
        return msg(
            "New findings from {sender}: {findings}",
            sender=self.sender,
            findings=details + ([msg("freight train")] if self.freight else []),
        )

    def change(self, case: AlarmFacts) -> None:
        state, said, before = case.state, case.state.alarm, case.plan
        added = news(said.findings, self.findings, case.site)
        if not added and not (self.freight and said.train.freight is False):
            return
        findings = within_limit([*said.findings, *added], case.site)
        if cut := len(findings) < len(said.findings) + len(added):
            text = msg("Only the worst {most} findings are listed. Have the whole train inspected.")
            case.raise_incident(text.fill(most=MAX_FINDINGS))
        train = said.train.model_copy(update={"freight": self.freight or said.train.freight})
        state.first_alarm = state.first_alarm or said
        state.alarm = said.model_copy(update={"findings": findings, "train": train})
        state.dismissal, state.office_told = None, False
        if case.fact_is_new:
            state.acknowledged, state.news_seq = [], state.seq
        case.replan()
        case.follow("finding_added")
        if case.plan.stopping_findings != before.stopping_findings or case.held or cut:
            void_clearance(case)
        if case.at(STOP) == "moving":
            case.raise_incident(msg("There is a new finding on a train that is moving."))
        elif case.at(STOP) == "exhausted":
            # Another level's ladder may order a place that the train has long passed.
            text = msg("There is a new finding on a train that has passed every place to stop it.")
            case.raise_incident(text)
        tell_all(case, self.describe(case))
