"""A train with all its alarms, as one card, one row and one set of buttons."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from activities.directory import Directory
from common.text import Argument, Text, joined, listed, msg, verbatim
from rulebook.findings.alarm import Finding
from rulebook.plans.plan import Instruction
from rulebook.plans.wording import describe_findings, sentences, where
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.duties import turn_in_stopping
from states.alarm.duties.identifying import name_of
from states.alarm.machines import DETECTION
from states.core.case import AnyCase
from states.core.duties import Duty
from states.core.parties import Actor
from states.core.records import OUR_RULE
from wayside.web.console.cases.actions import Action, Actions, OwnDuty, actions_for
from wayside.web.console.cases.alarm_panel import AlarmPanel
from wayside.web.console.frame.words import distinct

# Said once of a train, these hold for each of its alarms that waits for them.
TRAIN_WIDE = frozenset(
    {
        *("acknowledged", "informed", "crew_notified", "office_informed", "permit_announced"),
        *("train_identified", "train_stopped", "stop_missed", "next_place_named", "released"),
        *("station_called", "restore_checked"),
        *("crew_inspected", "inspected", "ready", "other_crews_notified", "block_signals_lifted"),
    }
)
# These end one alarm and leave the others, so each alarm has its own, named after it.
_OF_ONE_ALARM = ("dismissal_proposed", "dismissal_confirmed", "dismissal_rejected")
# Stopping comes before everything in any alarm, and the release after.
STOPPING = ("call_station", "stop_train", "name_next_place")
_TURN = dict.fromkeys(STOPPING, 0) | {"release": 2}
_SPEED = re.compile(r"[0-9]+ km/h")
_STRICTEST = Instruction(text=msg("The strictest applies."), clause=OUR_RULE)


@dataclass
class TrainPanel:
    # The most urgent first, unless a case page has put its own there.
    cases: list[AlarmCase]
    # Leaves out the orders for other places.
    only_at: str | None = None

    def at(self, place: str) -> "TrainPanel":
        return TrainPanel(self.cases, place)

    @property
    def lead(self) -> AlarmCase:
        return self.cases[0]

    @cached_property
    def panels(self) -> list[AlarmPanel]:
        return [AlarmPanel(case, self.only_at) for case in self.cases]

    @property
    def _valid(self) -> list[AlarmPanel]:
        """An alarm that was dismissed no longer describes a train that has another."""
        return [p for p in self.panels if p.case.at(DETECTION) != "dismissed"] or self.panels

    @property
    def number(self) -> str | None:
        return next((n for case in self.cases if (n := case.alarm.train.number)), None)

    @property
    def name(self) -> str:
        """Without a number, the end of its alarm's id tells it from other trains."""
        return self.number or "?" + self.lead.state.id.rpartition("-")[2]

    @property
    def stage(self) -> str:
        """That of the alarm which is furthest from letting the train go."""
        order = list(self.lead.stages)
        return min((case.stage() for case in self.cases), key=order.index)

    @property
    def levels(self) -> dict[str, Text]:
        return {panel.level: panel.level_name for panel in self._valid}

    @property
    def findings(self) -> list[tuple[Finding, Site]]:
        return [(finding, p.case.site) for p in self._valid for finding in p.findings]

    @property
    def axles(self) -> Text | None:
        """The findings in short, if they are few and each has its axle."""
        axles = list(dict.fromkeys(finding.axle for finding, _ in self.findings))
        known = listed(filter(None, axles))
        return msg("axle {axle}", axle=known) if len(known) == len(axles) <= 4 else None

    @property
    def mixed_levels(self) -> bool:
        return len({finding.level for finding, _ in self.findings}) > 1

    @property
    def places(self) -> list[str]:
        return list(dict.fromkeys(place for panel in self.panels for place in panel.places))

    @property
    def stops(self) -> list[tuple[str | None, Text, bool]]:
        """Each order's direction if that is not settled, its place, and if it is a precaution."""
        found = [
            (None if p.case.plan.direction else direction, where(rung), rung in p.precautions)
            for p in map(AlarmPanel, self.cases)
            for direction, rung in p.ordered_rungs
            if not all(self._stopped_sooner(p.case, place) for place in rung.places)
        ]
        return list({str(stop): stop for stop in found}.values())

    def _stopped_sooner(self, case: AlarmCase, place: object) -> bool:
        """This alarm would let it into the station, but another stops it at a signal first."""

        def signals(one: AlarmCase) -> set[str]:
            return {rung.at for _, rung in AlarmPanel(one).ordered_rungs if place in rung.places}

        sooner = any(signals(other) & {"entry_signal", "any_signal"} for other in self.cases)
        return sooner and signals(case) == {"station"}

    @property
    def entry(self) -> list[Instruction]:
        """With several alarms each line names its level."""
        lines: dict[str, Instruction] = {}
        for panel in self.panels:
            for line in panel.entry:
                named = line.model_copy(
                    update={"text": joined([panel.level_name, line.text], ": ")}
                )
                lines.setdefault(str(line.text), named if len(self.cases) > 1 else line)
        of_several = len({str(panel.entry) for panel in self.panels if panel.entry}) > 1
        return [*lines.values(), *[_STRICTEST] * (of_several and len(lines) > 1)]

    @property
    def entry_in_short(self) -> tuple[list[Text], list[Text]]:
        """The conditions to show with the order, and a warning for each alarm's that are left out.

        Conditions for entering the station are left out if another alarm stops it at a signal.
        """
        second = [
            panel
            for panel in self.panels
            if panel.entry and all(self._stopped_sooner(panel.case, p) for p in panel.places)
        ]
        first = TrainPanel([p.case for p in self.panels if p not in second], self.only_at)
        warnings = []
        for panel in second:
            speeds = (speed for line in panel.entry for speed in _SPEED.findall(str(line.text)))
            text = msg("{level} entry conditions", level=panel.level_name)
            warnings.append(verbatim([text, *dict.fromkeys(speeds)]))
        return [line.text for line in first.entry], warnings

    @property
    def dangerous_goods(self) -> list[Text]:
        return distinct(text for case in self.cases for text in case.dangerous_goods())

    @property
    def wagon_hints(self) -> list[Text]:
        return distinct(text for case in self.cases for text in case.wagon_hints())

    @property
    def incidents(self) -> list[Text]:
        return distinct(text for panel in self.panels for text in panel.incidents)

    @property
    def must_stay(self) -> bool:
        return any(panel.must_stay for panel in self.panels)

    @property
    def cautions(self) -> list[Text]:
        """What nobody who moves or releases the train may miss, whichever alarm it comes from."""
        return distinct(text for panel in self.panels for text in panel.cautions)

    @property
    def signalling(self) -> list[Text]:
        """The same for those who work the signals."""
        found = [text for panel in self.panels for text in panel.block_signals]
        if self.must_stay or self.stops:
            found += [text for panel in self.panels for text in panel.bans]
        return distinct(found)

    @property
    def _what_was_found(self) -> list[Text]:
        named = msg("Train {train}: {findings}.", train=self.name)
        said = named if self.number else msg("A train with no number yet: {findings}.")
        found = [t for c in self.cases for t in describe_findings(c.alarm.findings, c.site, 4)]
        return [said.fill(findings=found), *self.dangerous_goods]

    def script(self, duty: Duty) -> Text:
        """What to say on the phone. A station that is to stop the train needs the whole order."""
        if duty.name == "call_station" and isinstance(spot := duty.text.args.get("where"), Text):
            order = _order(spot, duty.provisional)
            # The place of the order: the station that is called may work it from afar.
            entry = self.at(str(spot.args["place"])).entry
            return sentences(*self._what_was_found, order, *(line.text for line in entry))
        if duty.name == "call_off" and isinstance(news := duty.text.args.get("news"), Text):
            return sentences(*self._what_was_found, news)
        held = [case for case in self.cases if case.held] or self.cases
        limits = [limit for case in self.cases for limit in case.restrictions()]
        return sentences(
            *self._what_was_found, *distinct([*(case.measures() for case in held), *limits])
        )

    @property
    def suspects(self) -> list[str]:
        """Alarms that may be about this train too."""
        return list(dict.fromkeys(o.id for case in self.cases for o in case.state.run.suspects))

    def versions_beside(self, case: AlarmCase) -> str:
        return versions_of(other for other in self.cases if other is not case)

    def actions(self, actor: Actor, contacts: Directory | None) -> Actions:
        """A duty of two alarms is shown once. Reports that nobody owes go to the first alarm."""
        each = [self._actions_in(case, actor, contacts) for case in self.cases]
        steps: dict[object, OwnDuty] = {}
        for step in (step for actions in each for step in actions.steps):
            known = steps.setdefault(_sameness(step), step)
            if known is not step:
                _merge(known, step)
        ordered = sorted(steps.values(), key=lambda step: _turn(step.duty))
        options: dict[str, Action] = {}
        for option in (option for actions in each for option in actions.options):
            _merge_lists(options.setdefault(option.type, option), option)
        of_others = (a for actions in each[1:] for a in actions.others if a.type in _OF_ONE_ALARM)
        return replace(
            each[0],
            acknowledge=next((a.acknowledge for a in each if a.acknowledge), None),
            steps=ordered,
            options=list(options.values()),
            others=[*each[0].others, *of_others],
        )

    def _actions_in(self, case: AlarmCase, actor: Actor, contacts: Directory | None) -> Actions:
        actions = actions_for(case, actor, contacts)
        also = self.versions_beside(case)
        actions.steps = [
            step
            for step in actions.steps
            if step.duty.name not in ("stop_train", "call_station")
            or not self._stopped_sooner(case, step.duty.values.get("place"))
        ]
        if any(duty.report == "inspected" for one in self.cases for duty in one.open_duties()):
            # The train is not ready while any of its alarms waits for an inspection.
            actions.steps = [step for step in actions.steps if step.duty.report != "ready"]
            actions.options = [option for option in actions.options if option.type != "ready"]
        for step in actions.steps:
            step.duty = _in_short(step.duty, case)
        placed = [a for step in actions.steps for a in (step.action, step.alternative)]
        for action in (actions.acknowledge, *placed, *actions.options, *actions.others):
            if action:
                action.case, action.train, action.also = case, self.name, also
            if action and action.type in _OF_ONE_ALARM:
                action.label = joined([action.label, name_of(case)], " – ")
        return actions


def _turn(duty: Duty) -> tuple[int, ...]:
    return duty.waiting, _TURN.get(duty.name, 1), turn_in_stopping(duty)


def versions_of(cases: Iterable[AnyCase]) -> str:
    """Each case with its last entry, as a form sends them back."""
    return " ".join(f"{case.state.id}:{case.state.seq}" for case in cases)


def _in_short(duty: Duty, case: AlarmCase) -> Duty:
    """Without what the card says apart: the conditions of entry, the wagon and its load."""
    if duty.name == "inspect" and "part0" in duty.text.args:
        first, *more = (part for part in duty.text.args.values() if isinstance(part, Text))
        for_inspector = [part for part in more if part in case.state.for_inspector]
        return duty.model_copy(update={"text": sentences(first, *for_inspector)})
    place = duty.values.get("place")
    rung = next((o.rung for o in case.open_orders() if place in o.rung.places), None)
    if duty.name != "stop_train" or not rung:
        return duty
    spot = where(rung.model_copy(update={"places": [place]}))
    return duty.model_copy(update={"text": _order(spot, duty.provisional)})


def _order(spot: Argument, precaution: bool) -> Text:
    if precaution:
        return msg("As a precaution, stop the train {where}.", where=spot)
    return msg("Stop the train {where}.", where=spot)


def _sameness(step: OwnDuty) -> object:
    """Equal for the duties that one report meets."""
    duty = step.duty
    if duty.report not in TRAIN_WIDE or duty.name == "review_incident":
        return id(step)
    values = None if duty.name == "inspect" else duty.values
    # Two alarms may order the stop at different signals of one place.
    order = str(duty.text) if duty.name == "stop_train" else None
    return duty.name, duty.owner.key, repr(values), order


def _merge(kept: OwnDuty, other: OwnDuty) -> None:
    """The nearer deadline counts, and an inspection is asked for the axles of both."""
    due_at = min(kept.duty.due_at, other.duty.due_at)
    timeouts = max(kept.duty.timeouts, other.duty.timeouts)
    both = [kept.duty.text, other.duty.text] if kept.duty.name == "inspect" else [kept.duty.text]
    text = sentences(*distinct(both))
    waiting = kept.duty.waiting and other.duty.waiting
    changes = {"due_at": due_at, "timeouts": timeouts, "text": text, "waiting": waiting}
    kept.duty = kept.duty.model_copy(update=changes)
    if kept.action and other.action:
        _merge_lists(kept.action, other.action)
    elif other.action:
        kept.action, kept.alternative, kept.obstacles = other.action, other.alternative, []


def _merge_lists(kept: Action, other: Action) -> None:
    more = {field.name: field.value for field in other.fields}
    for place, field in enumerate(kept.fields):
        if field.kind in ("integers", "texts", "flag") and more.get(field.name):
            items = dict.fromkeys(filter(None, f"{field.value}, {more[field.name]}".split(", ")))
            kept.fields[place] = replace(field, value=", ".join(items), folded=False)
