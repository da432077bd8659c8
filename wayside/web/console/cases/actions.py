"""What a person can do in a case now, as forms."""

from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any

from activities.directory import Directory
from common.text import Text, joined, verbatim
from states.alarm.reports.common import Corrected
from states.alarm.reports.identity import RunJoined
from states.core import restores
from states.core.case import AnyCase
from states.core.common_reports import Acknowledged, Note, Phoned
from states.core.duties import Duty
from states.core.parties import DISPATCHERS, SIGNALLING_DISPATCHER, Actor, Party, desk
from states.core.report import Report
from wayside.web.console.frame import words
from wayside.web.console.frame.forms import Field, fields_of

AnyReport = type[Report[Any]]

# The other answer to a duty, shown beside the one that meets it.
ALTERNATIVES = {
    "train_stopped": "stop_missed",
    "dismissal_confirmed": "dismissal_rejected",
    "run_joined": "run_parted",
    "train_renumbered": "run_parted",
}
# Shown with the duties: nobody owes these, but a standing train may be waiting for one.
OPTIONS = ("move_authorised",)
# So are these while the undertaking owes them: it may phone them in to the station.
BY_PHONE = ("inspected", "ready")
ALWAYS_IN_VIEW = ("stop_train", "call_station", "release")
# A slip here moves a stop order or raises an incident, so one click is not enough.
CONFIRMED = ("stop_missed", "departed", "run_joined", "run_parted")
# Seldom needed, so shown only on request.
FOLDED_FIELDS = ("occurred_at", "spoke_to")
# Folded too, unless the duty asks for them.
OTHER_COVERAGE = ("vehicles", "whole_train")
# Their forms are made from the sound, the duty or the report that they are about.
_MADE_APART = (Acknowledged.type, Phoned.type, Corrected.type)


@dataclass
class Action:
    id: str
    type: str
    label: Text
    fields: list[Field]
    # The train that its button names.
    train: str | None = None
    # On a train's card: the alarm that it goes to, and the others as the card shows them.
    case: AnyCase | None = None
    also: str = ""
    # It is the usual next step, so it needs no confirmation even if it is in `CONFIRMED`.
    expected: bool = False

    @property
    def complete(self) -> bool:
        """Nothing has to be typed."""
        return all(field.hidden or field.folded for field in self.fields)

    @property
    def one_click(self) -> bool:
        return self.complete and (self.expected or self.type not in CONFIRMED)

    @property
    def caption(self) -> Text:
        caption = words.caption(self.type, self.label, self.train)
        # One card can ask for calls to two stations.
        called = [f.value for f in self.fields if f.hidden and self.type == "station_called"]
        return joined([caption, *map(verbatim, called)], ": ") if called else caption


@dataclass
class OwnDuty:
    """A duty of this person's. Without an action, `obstacles` says what it waits for."""

    duty: Duty
    action: Action | None = None
    alternative: Action | None = None
    obstacles: list[Text] = field(default_factory=list)
    call: Party | None = None
    # Each number with its person.
    phones: dict[str, str | None] = field(default_factory=dict)


@dataclass
class Actions:
    # Set while this person's console sounds for the case.
    acknowledge: Action | None
    # In the order of doing.
    steps: list[OwnDuty]
    options: list[Action]
    others: list[Action]
    note: Action | None

    @property
    def main(self) -> OwnDuty | None:
        """The one thing to do now."""
        return next((s for s in self.steps if s.action and not s.duty.waiting), None)

    @property
    def in_view(self) -> list[OwnDuty]:
        """Unfolded on a card: the main step, the next call, and what must never be hidden."""
        in_turn = [step for step in self.steps if not step.duty.waiting]
        first = self.main or next(iter(in_turn), None)
        call = next((step for step in in_turn if step.call), None)
        rest = [s for s in in_turn if s is call or _must_show(s, first)]
        return [first, *(step for step in rest if step is not first)] if first else []

    @property
    def later(self) -> list[OwnDuty]:
        shown = self.in_view
        return [step for step in self.steps if all(step is not other for other in shown)]


def _must_show(step: OwnDuty, first: OwnDuty | None) -> bool:
    """A duty that is due before the first step is shown too, unless that step is a vital one."""
    if step.duty.timeouts or step.duty.name in ALWAYS_IN_VIEW:
        return True
    if not first or first.duty.name in ALWAYS_IN_VIEW:
        return False
    return bool(step.action) and step.duty.due_at < first.duty.due_at


def actions_for(case: AnyCase, actor: Actor, contacts: Directory | None = None) -> Actions:
    offered = {report.type: report for report in case.offers(actor)}
    sounding = sounds(case, actor)
    duties = [duty for duty in in_order_of_doing(case) if falls_to(duty, actor)]
    # The button that ends the sound meets a plain duty to acknowledge too.
    duties = [duty for duty in duties if not (sounding and _is_own_acknowledgement(duty, actor))]
    steps = _distinct([_step(case, actor, duty, offered) for duty in duties])
    for step in steps:
        # Whoever a duty was escalated to calls the one who owes it.
        step.call = step.duty.call if actor.acts_for(step.duty.owner) else step.duty.owing_desk
        step.phones = contacts.people_by_phone(step.call) if contacts else {}
    placed = {a.id for step in steps for a in (step.action, step.alternative) if a}
    rest = {t: _form(case, actor, report) for t, report in offered.items() if t not in _MADE_APART}
    note = rest.pop(Note.type, None)
    free = [a for a in rest.values() if a.id not in placed and _possible(case, actor, a)]
    # The signalling dispatcher has no account, so all that post owes comes by phone.
    owed = (
        d for d in case.open_duties() if d.report in BY_PHONE or d.owner == SIGNALLING_DISPATCHER
    )
    awaited = [*OPTIONS, *(duty.report for duty in owed)]
    return Actions(
        _button(case, Acknowledged, [], "sound") if sounding else None,
        steps,
        [action for action in free if action.type in awaited],
        [action for action in free if action.type not in awaited],
        note,
    )


def late_entries(case: AnyCase, actor: Actor) -> list[Action]:
    """For what was done on paper and is no longer asked for. Each needs the time of doing."""
    offered = set(case.offers(actor))
    found = []
    for report in () if case.state.imported else case.reports.values():
        datable = getattr(report, "kept", False) and not report.internal
        if datable and report not in offered and actor.among(report.reporters(case)):
            form = _form(case, actor, report)
            form.id += "-late"
            form.fields = [
                replace(f, folded=False, required=True) if f.name == "occurred_at" else f
                for f in form.fields
            ]
            found.append(form)
    return found


def in_order_of_doing(case: AnyCase) -> list[Duty]:
    """The open duties."""
    rank = {required.key: place for place, required in enumerate(case.required_duties())}
    duties: dict[str, Duty] = case.state.duties
    calls = {(d.owner, d.call): key for key, d in duties.items() if d.open and key in rank}

    def turn(key: str) -> tuple[bool, float]:
        """An undelivered message comes first, unless its party is to be called anyway."""
        duty = duties[key]
        owed = calls.get((duty.owner, duty.call)) if duty.call else None
        after_it = rank[owed] + 0.5 if owed and not duties[owed].waiting else -1
        return duty.waiting, rank.get(key, after_it)

    keys = sorted(duties, key=turn)
    return [duties[key] for key in keys if duties[key].open]


def _is_own_acknowledgement(duty: Duty, actor: Actor) -> bool:
    return duty.name in ("acknowledge", "take_over") and actor.works(duty.owing_desk)


def falls_to(duty: Duty, actor: Actor) -> bool:
    if duty.owner == SIGNALLING_DISPATCHER and actor.among(DISPATCHERS):
        return any(actor.works(desk(party, duty.territory)) for party in DISPATCHERS)
    return any(map(actor.works, duty.addressees))


def is_escalated_to(duty: Duty, actor: Actor) -> bool:
    superiors = duty.addressees[1:]
    return any(map(actor.works, superiors)) and not actor.works(duty.owing_desk)


def _step(case: AnyCase, actor: Actor, duty: Duty, offered: dict[str, AnyReport]) -> OwnDuty:
    report = offered.get(duty.report)
    if report is None:
        kind = case.reports[duty.report]
        waits = restores.unchecked(case) if kind.is_permission else []
        return OwnDuty(duty, obstacles=[*waits, *kind.preconditions(case)])
    # Nobody acknowledges for another, and while it sounds there is a button for that already.
    if report is Acknowledged and (sounds(case, actor) or not actor.acts_for(duty.owner)):
        return OwnDuty(duty)
    action, obstacles = _answer(case, actor, report, duty.values)
    other = offered.get(ALTERNATIVES.get(duty.report, ""))
    alternative = _answer(case, actor, other, duty.values)[0] if other else None
    return OwnDuty(duty, action, alternative, obstacles)


def sounds(case: AnyCase, actor: Actor) -> bool:
    return any(map(actor.works, case.state.alerted.values()))


def _answer(
    case: AnyCase, actor: Actor, report: AnyReport, values: dict[str, Any]
) -> tuple[Action | None, list[Text]]:
    """One click if the duty's own values make a whole report, unless it would be refused."""
    form = _form(case, actor, report, values)
    given = {name: value for name, value in values.items() if name in report.model_fields}
    blank = [field for field in form.fields if field.name not in given and not field.folded]
    _, verdict = case.judge({"type": report.type, **given}, actor)
    if len(blank) > 1 or any(field.required for field in blank) or verdict.outcome == "invalid":
        return form, []
    # Only the register can judge a join, since it needs the other alarm.
    if verdict.reasons and report is not RunJoined:
        return None, verdict.reasons if verdict.outcome == "refused" else []
    fields = [
        replace(f, hidden=True) if f.name in given else replace(f, folded=True, value="")
        for f in form.fields
    ]
    return _button(case, report, fields, repr(given)) if given or blank else form, []


def _possible(case: AnyCase, actor: Actor, action: Action) -> bool:
    """False for a button that the case would refuse. A form can be judged only once it is sent."""
    return not action.complete or not case.judge({"type": action.type}, actor)[1].reasons


def _button(case: AnyCase, report: AnyReport, fields: list[Field], about: str) -> Action:
    id = f"{case.state.id}-{report.type}-{sha256(about.encode()).hexdigest()[:6]}"
    return Action(id, report.type, report.label, fields)


def _form(
    case: AnyCase, actor: Actor, report: AnyReport, values: dict[str, Any] | None = None
) -> Action:
    """Its id stays the same wherever on the page it moves, so what was typed moves with it."""
    fields = [
        replace(field, folded=_is_rare(field))
        for field in fields_of(report, values, report.suggestions(case, actor))
        # The server fills these in.
        if field.name not in ("based_on", "to_the_minute")
    ]
    # A station records the undertaking's word with the caller's name; the undertaking gives none.
    if "reported_by" in report.model_fields and actor.role in ("station", "undertaking"):
        caller = [replace(f, required=True) for f in fields if f.name == "reported_by"]
        fields = [field for field in fields if field.name != "reported_by"]
        fields += caller if actor.role == "station" else []
    return Action(f"{case.state.id}-{report.type}", report.type, report.label, fields)


def _is_rare(field: Field) -> bool:
    return field.name in FOLDED_FIELDS or (field.name in OTHER_COVERAGE and not field.value)


def _distinct(steps: list[OwnDuty]) -> list[OwnDuty]:
    """Two duties that one form meets show it once."""
    seen: set[str] = set()
    for step in steps:
        for name in ("action", "alternative"):
            action = getattr(step, name)
            if action and action.id in seen:
                setattr(step, name, None)
            elif action:
                seen.add(action.id)
    return steps
