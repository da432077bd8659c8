"""A detector's transmission that comes again, with news of the train or of a known finding."""

from typing import Self

from common.fields import Direction
from common.names import same
from common.text import Text, listed, msg
from rulebook.findings.alarm import Alarm, Finding, MeasuredSpeed, Passage, Train
from rulebook.intake import resends
from rulebook.plans.planning import make_plan
from rulebook.plans.wording import WORDS, describe_findings, sentences
from rulebook.rules.site import optional
from states.alarm import clauses
from states.alarm.clearance import withdraw_ready
from states.alarm.duties.informing import tell_all
from states.alarm.facts import AlarmFacts
from states.alarm.machines import RELEASE
from states.alarm.reports.base import AlarmReport
from states.alarm.reports.detection import FindingsAdded
from states.alarm.state import Claim

# Our limits. Past so many resends with news, a hotter reading is news only in such steps.
MOST_RESENDS, STEP_K = 20, 10
# A speed is news if the estimate was slower by this much. A lower one never puts it back.
STEP_KMH = 5


def _only_a_little_hotter(case: AlarmFacts, after: list[Finding]) -> bool:
    """True too if nothing has changed. A reading that creeps up must not fill the case."""
    changed = [
        pair for pair in zip(case.state.alarm.findings, after, strict=True) if pair[0] != pair[1]
    ]
    if sum(fact.report["type"] == "alarm_resent" for fact in case.state.facts) < MOST_RESENDS:
        return not changed
    return all(
        old.temperature_c is not None
        and new.model_copy(update={"temperature_c": old.temperature_c}) == old
        and (new.temperature_c or 0) - old.temperature_c < STEP_K
        for old, new in changed
    )


class AlarmResent(AlarmReport):
    sender: str
    # Known findings, with more about each.
    findings: list[Finding] = optional([])
    train: Train | None = None
    direction: Direction | None = None
    speed_kmh: MeasuredSpeed | None = optional(None)
    # Its number or direction goes against a person's report, so a person must say which is right.
    contested: bool = optional(False)
    # The two answers run in opposite directions.
    both_ways: bool = optional(False)

    type = "alarm_resent"
    label = msg("The alarm was sent again with news")
    internal = True
    resumes_sending = True
    cites = clauses.reporting_point

    @classmethod
    def from_repeat(cls, case: AlarmFacts, repeat: Alarm, sender: str) -> Self | None:
        said = case.state.alarm
        after = resends.refined(said.findings, resends.offered(said, repeat, case.site))
        findings = [new for old, new in zip(said.findings, after, strict=True) if new != old]
        train, direction = resends.train_news(said, repeat)
        if Claim(train=train.number, direction=direction) in case.state.claims:
            train, direction = Train(), None
        assumed = said.speed_kmh or case.rules.running.speed_kmh
        speed = repeat.speed_kmh if (repeat.speed_kmh or 0) >= assumed + STEP_KMH else None
        if not (direction or speed or train != Train()) and _only_a_little_hotter(case, after):
            return None
        other_number, other_way = _contradictions(case, train, direction)
        return cls(
            sender=sender,
            findings=findings,
            train=train if train != Train() else None,
            direction=direction,
            speed_kmh=speed,
            contested=other_number or other_way,
            both_ways=other_way,
        )

    def _about_the_train(self) -> list[str | int | Text]:
        train = self.train or Train()
        said = [msg("train {number}", number=train.number)] if train.number else []
        said += [WORDS[self.direction]] if self.direction else []
        said += [Text(en=f"{self.speed_kmh:.0f} km/h")] if self.speed_kmh else []
        more = (train.category, train.undertaking, train.destination, train.via)
        return listed([*said, *filter(None, more)])

    def describe(self, case: AlarmFacts) -> Text:
        details = self._about_the_train() + describe_findings(self.findings, case.site)
        text = msg("{sender} sent the alarm again, with news: {details}.", details=details)
        doubt = [msg("That contradicts an earlier report.")] if self.contested else []
        return sentences(text.fill(sender=self.sender), *doubt)

    def change(self, case: AlarmFacts) -> None:
        state, before, ways = case.state, case.alarm.train, set(case.plan.directions)
        state.first_alarm = state.first_alarm or state.alarm
        findings = resends.refined(state.alarm.findings, self.findings)
        speed = self.speed_kmh or state.alarm.speed_kmh
        state.alarm = state.alarm.model_copy(update={"findings": findings, "speed_kmh": speed})
        if self.contested:
            self._ask(case)
        else:
            state.alarm = resends.with_train(state.alarm, self.train, self.direction)
        case.replan()
        other_train = before.is_not(case.alarm.train.number)
        if other_train:
            case.follow("train_changed")
        if before.undertaking and not same(before.undertaking, case.alarm.train.undertaking):
            case.follow("undertaking_resent")
        turned = bool(set(case.plan.directions) - ways)
        if case.fact_is_new and (self.contested or other_train or turned):
            state.acknowledged = []
        if case.fact_is_new and (self.contested or other_train or turned or self.findings):
            state.news_seq = state.seq
        tell_all(case, self.describe(case))

    def _ask(self, case: AlarmFacts) -> None:
        state = case.state
        claim = Claim(train=self.train.number if self.train else None, direction=self.direction)
        state.claims.append(claim)
        state.open_claim, state.both_ways = claim, state.both_ways or self.both_ways
        text = msg("The detector now says: {details}. The alarmed train may be another one.")
        case.raise_incident(text.fill(details=self._about_the_train()))
        if case.must_stop and case.at(RELEASE) == "released":
            withdraw_ready(case)


def _contradictions(
    case: AlarmFacts, train: Train, direction: Direction | None
) -> tuple[bool, bool]:
    """Whether the number, and whether the direction, goes against what people have reported."""
    state, said = case.state, case.state.alarm
    if not (train.number or direction):
        return False, False
    claimed = resends.with_train(said, train, direction)
    # Once it has been corrected, another transmission may be only an older one that comes late.
    first = state.first_alarm or said
    turned = first.direction not in (None, said.direction)
    corrected = turned or first.train.is_not(said.train.number)
    seen = corrected or state.stand or state.passed or state.open_claim
    named = state.train.number or state.renumbered or state.permits
    known = [case.alarm.train, said.corrected(state.train).train]
    other_number = bool(seen or named) and all(own.is_not(train.number) for own in known)
    way, way_before = (make_plan(alarm, case.site).direction for alarm in (claimed, said))
    confirmed = seen or state.direction or other_number
    turns = case.plan.direction and way not in (case.plan.direction, way_before)
    # A number that gives no direction does not dispute the one that is known.
    disputed = confirmed and turns and (way or claimed.direction)
    return other_number, bool(disputed) or _settles_away_from_the_stop(case, claimed)


def _settles_away_from_the_stop(case: AlarmFacts, claimed: Alarm) -> bool:
    """While the direction is open, the train that stands would then be another."""
    state = case.state
    way = make_plan(claimed.corrected(state.train), case.site, state.direction).direction
    if case.plan.direction or not (way and state.stand):
        return False
    return way not in case.ways_to(state.stand.place)


def news_in(case: AlarmFacts, repeat: Passage, sender: str) -> list[AlarmReport]:
    """The reports that a repeat amounts to, in the order in which they are to be applied."""
    resent = AlarmResent.from_repeat(case, repeat.alarm, sender)
    known = case.state.alarm
    if resent:
        findings = resends.refined(known.findings, resent.findings)
        known = known.model_copy(update={"findings": findings})
    added = FindingsAdded.from_repeat(known, repeat, case.site, sender)
    return [report for report in (resent, added) if report]
