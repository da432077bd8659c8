"""A line's reports as forms. Each is tied to its train or permit, so no number is typed twice."""

from dataclasses import replace
from hashlib import sha256
from typing import Any

from activities.directory import Directory
from common.text import msg
from states.core.parties import Actor
from states.line import guards
from states.line.case import LineCase
from states.line.decisions import waits_for
from states.line.reports.base import ItemReport, Relayed, TrainReport
from states.line.state import LineTrain
from states.line.wording import CHOICES
from wayside.web.console.cases.actions import Action, Actions, AnyReport, OwnDuty, actions_for
from wayside.web.console.frame.forms import Field, fields_of

# Optional, but wanted often enough not to be folded away.
_IN_VIEW = {
    "arrived": ("at", "known_from"),
    "shunting_permitted": ("ends_at",),
    "shunting_ended": ("securing",),
    "ready": ("place", "at", "contact", "train_data"),
    "order_written": ("purpose",),
    "order_dictated": ("purpose",),
}


class LineForms:
    def __init__(self, case: LineCase, actor: Actor) -> None:
        self.case, self.actor = case, actor
        self._mine = {
            type: report
            for type, report in case.reports.items()
            if not report.internal and actor.among(report.reporters(case))
        }

    def next_actions(self, contacts: Directory | None = None) -> Actions:
        """Several duties may ask for one kind of report, so each gets a form of its own."""
        actions = actions_for(self.case, self.actor, contacts)
        for step in actions.steps:
            type, step.alternative = self._first_report(step), None
            if type in self._mine:
                step.action = self.form(type, **step.duty.values)
                step.action.expected = True
        actions.steps.sort(key=lambda step: bool(step.obstacles))
        return actions

    def _first_report(self, step: OwnDuty) -> str:
        """What leads towards the duty's report. If that is an authority, sets its obstacles."""
        case, type, values = self.case, step.duty.report, step.duty.values
        train = case.state.trains.get(values.get("train", ""))
        if train and type == "authorised":
            if not train.check_in:
                type = "turned" if train.side == "terminus" and not train.turned else "checked_in"
            elif train.side == "terminus" and not train.requested:
                type = "requested"
            step.obstacles = waits_for(case, train) if type == "authorised" else []
        if "assists" in values:
            helpers = [t for t in case.state.trains.values() if case.has_order(t, "assistance")]
            step.obstacles = [] if helpers else [guards.ORDER_FIRST]
        return type

    def blank(self, *types: str) -> list[Action]:
        return [self.form(type) for type in types if type in self._mine]

    def for_train(self, train: LineTrain) -> list[Action]:
        return [
            self.form(type, train=train.number)
            for type, report in self._mine.items()
            if issubclass(report, TrainReport) and report.fits(self.case, train)
            if not (type == "turned" and train.turned)
        ]

    def for_item(self, about: str, id: int) -> list[Action]:
        return [
            self.form(type, **{about: id})
            for type, report in self._mine.items()
            if issubclass(report, ItemReport) and report.about == about
            if id in report.candidates(self.case) and report.relevant(self.case)
        ]

    def form(self, type: str, /, **given: Any) -> Action:
        report = self._mine[type]
        fields = fields_of(report, given, report.suggestions(self.case, self.actor))
        if "assists" in given:
            # The failed train's own authority has its form in the list of trains.
            waiting = [train.number for train in self.case.trains("checked_in", "stabled")]
            fields = fields_of(report, given, {"train": waiting})
        shaped = [self._shaped(report, field, given) for field in fields]
        about = sha256(repr(sorted(given.items())).encode()).hexdigest()[:6]
        kept = [field for field in shaped if field]
        return Action(f"line-{type}-{about}", type, report.label, kept, train=given.get("train"))

    def _shaped(self, report: AnyReport, field: Field, given: dict[str, Any]) -> Field | None:
        if field.name in given:
            return replace(field, hidden=True)
        if field.name == "reported_by" and issubclass(report, Relayed):
            return None if self.actor.acts_for(report.author) else replace(field, required=True)
        if field.kind == "choice":
            field = replace(field, choices={value: CHOICES[value] for value in field.choices})
        if field.kind == "time":
            field = replace(field, kind="text", title=msg("{title} (hh:mm)", title=field.title))
        if not field.required and not field.choices:
            # An optional field may be folded away, so it is never filled in with a suggestion.
            field = replace(field, value="")
        usual = field.required or field.name in self._in_view(report.type, given)
        return replace(field, folded=not usual)

    def _in_view(self, type: str, given: dict[str, Any]) -> list[str]:
        if type != "authorised":
            return list(_IN_VIEW.get(type, ()))
        train = self.case.train(given.get("train", ""))
        witnessed = train.proof_required or (train.holds_line and len(self.case.holders()) > 1)
        return ["towards" if train.side == "open_line" else "aspect", *["witness"] * witnessed]
