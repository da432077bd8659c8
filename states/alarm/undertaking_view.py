"""What an undertaking may see of its own alarm.

An alarm quotes other cases: the train's other alarms, and a wagon's earlier ones. If such a case is
another undertaking's, the reader learns only that the train has another alarm, where the train is,
and that a wagon alarmed before. The lists below are all that is let through. How other parties are
reached, by which address or phone number, is left out too.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar, cast

from pydantic import BaseModel

from common.names import find, same
from common.text import Text, msg
from rulebook.advisories.bearings import WARMED
from rulebook.composition.consist import Consist
from rulebook.findings.alarm import Alarm
from rulebook.plans.wording import restricted
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmState, Detachment, Fact, RunAlarm
from states.core.parties import SYSTEM, Actor, Party
from states.core.phoning import PASS_IT_ON
from states.core.records import Entry

T = TypeVar("T")
Line = TypeVar("Line", bound=Text)

# Of another's alarm on the same train: these fields,
_ALARM_FIELDS = (
    "id",
    "detector",
    "passed_at",
    "train",
    "held",
    "clearance",
    "withdrawn",
    "escapes",
    "stops_ahead",
)
# these reports, which are about the train and not about its defect,
_TRAIN_REPORTS = {
    *("train_stopped", "stop_missed", "train_passed", "departed", "stop_retracted"),
    *("next_place_named", "train_renumbered", "move_authorised", "run_authorised", "released"),
}
# and these fields of those reports.
_REPORT_FIELDS = {"type", "place", "at", "occurred_at", "to_the_minute", "direction", "train"}
# Of what an undertaking that was named by mistake reported in the reader's own alarm.
_HANDED_OVER_FIELDS = {
    *("type", "axles", "whole_train", "outcome"),
    *("occurred_at", "to_the_minute", "received_at"),
}
# Only the kind of these is shown. They quote addresses, phone numbers and others' messages.
_ABOUT_A_MESSAGE = {"delivery_failed", "phoned"}

# A sentence names another alarm in an argument with one of these names.
_NAMING_AN_ALARM = ("alarm", "old", "new")
_WITHHELD = "–"
_RESTRICTION = restricted(0, "").en
_ALARMED_BEFORE = msg("This wagon or axle has alarmed before.")
_OTHER_ALARM = msg("There is news in alarm {alarm}, which is another undertaking's.")
_RESTRICTED = msg("Another alarm restricts the train's run. The station gives the conditions.")
_WARMER = msg("Bearing of {bearing}: {now}, with no alarm. It has warmed since an earlier passage.")
_UNDELIVERED = msg("A message did not get through. Pass it on by phone.")
_EARLIER_UNDERTAKING = msg("From the undertaking that was named earlier: {report}")


class Projection:
    """A case, its journal and its messages as one reader gets them. This one hides nothing."""

    def __init__(self, case: Any) -> None:
        self._whole = case

    @cached_property
    def case(self) -> Any:
        """Only to be shown. Reports are judged against the whole case."""
        return self._whole

    def journal(self, entries: Iterable[Entry]) -> list[Entry]:
        return list(entries)

    def lines(self, lines: Iterable[Line]) -> list[Line]:
        return list(lines)


class UndertakingView(Projection):
    def __init__(self, case: AlarmCase, reader: str, is_foreign: Callable[[str], bool]) -> None:
        """`is_foreign` says whether a text is the id of an alarm that is not the reader's."""
        super().__init__(case)
        self._state, self._reader, self._is_foreign = case.state, reader, is_foreign
        self._reports, self._own_key = case.reports, Party(role="undertaking", name=reader).key

    @cached_property
    def case(self) -> AlarmCase:
        state, run = self._state, self._state.run
        alarms = [self._other_alarm(o) if self._is_foreign(o.id) else o for o in run.alarms]
        theirs = {fact.id for fact in state.facts if self._is_rival(fact.actor)}
        withheld = {"by": _WITHHELD, "findings": None}
        changes = {
            "run": run.model_copy(update={"alarms": alarms}),
            "linked": [] if any(map(self._is_foreign, state.linked)) else state.linked,
            "detached": self._detached(),
            "undelivered": {},
            "facts": [self._own_fact(fact) for fact in state.facts],
            "inspections": [
                done.model_copy(update=withheld) if done.fact in theirs else done
                for done in state.inspections
            ],
            "duties": {k: d for k, d in state.duties.items() if not self._concerns_rival(d)},
        }
        shown: AlarmState = self._reworded(state.model_copy(update=changes))
        case = AlarmCase(shown, self._whole.rules)
        case.now = self._whole.now
        return case

    def journal(self, entries: Iterable[Entry]) -> list[Entry]:
        """Entries that are wholly about another undertaking are left out."""
        entries = list(entries)
        hidden = {e.data.get("tag") for e in entries if self._names_rival(e.data)} - {None}
        shown = (self._entry(e) for e in entries if e.data.get("tag") not in hidden)
        return [self._reworded(entry) for entry in shown if entry]

    def lines(self, lines: Iterable[Line]) -> list[Line]:
        return [self._sentence(line) for line in lines]

    # The train's other alarms

    def _other_alarm(self, other: RunAlarm) -> RunAlarm:
        facts = [
            fact.model_copy(update={"report": report, "text": self._about_the_train(report)})
            for fact in other.facts
            if (report := _train_report(fact.report))
        ]
        limits = [
            limit.model_copy(update={"place": _WITHHELD}) for limit in other.limits if limit.text
        ]
        fields = {name: getattr(other, name) for name in _ALARM_FIELDS}
        return RunAlarm(**fields, facts=facts, limits=limits)

    def _about_the_train(self, report: dict[str, Any]) -> Text:
        label, place = self._reports[report["type"]].label, report.get("place")
        return Text(en="{a}: {b}").fill(a=label, b=place) if place else label

    def _detached(self) -> list[Detachment]:
        """Of a vehicle that was detached in another's alarm, only the reader's own findings."""
        others = (o for o in self._state.run.alarms if self._is_foreign(o.id))
        theirs = [f.implied for o in others for f in o.facts if f.report["type"] == "inspected"]
        findings = self._whole.alarm.findings
        axles, wagons = {f.axle for f in findings}, [f.vehicle for f in findings if f.vehicle]
        shown = [
            Detachment(
                vehicles=[vehicle for vehicle in gone.vehicles if find(vehicle, wagons)],
                axles=[axle for axle in gone.axles if axle in axles],
            )
            if any(gone == Detachment(**implied) for implied in theirs)
            else gone
            for gone in self._state.detached
        ]
        return [gone for gone in shown if gone.vehicles or gone.axles]

    @cached_property
    def _own_restrictions(self) -> set[str]:
        """Any other is, or was, set by another alarm."""
        state = self._state
        said = [
            *(fact.report for fact in state.facts),
            *(vars(verdict) for verdict in (*state.inspections, state.crew_verdict) if verdict),
        ]
        own = [other for other in state.run.alarms if not self._is_foreign(other.id)]
        return {str(limit.text) for other in own for limit in other.limits} | {
            str(restricted(report["speed_kmh"], self._whole.known_place(place)))
            for report in said
            if report.get("speed_kmh") and (place := report.get("destination") or report.get("to"))
        }

    # An undertaking that was named by mistake, or that tried to report in this alarm

    def _is_rival(self, actor: Actor | Party | None) -> bool:
        name = actor.undertaking if isinstance(actor, Actor) else actor and actor.name
        return bool(actor and actor.role == "undertaking" and name and not same(name, self._reader))

    def _concerns_rival(self, duty: Any) -> bool:
        return self._is_rival(duty.owner) or self._is_rival(duty.call)

    def _names_rival(self, data: dict[str, Any]) -> bool:
        own, keys = self._own_key, (data.get("owner"), data.get("to"))
        party = data.get("party")
        return (isinstance(party, dict) and self._is_rival(Party(**party))) or any(
            isinstance(key, str) and key.startswith("undertaking:") and key != own for key in keys
        )

    def _own_fact(self, fact: Fact) -> Fact:
        if not self._is_rival(fact.actor):
            return fact
        return fact.model_copy(update={"actor": _anonymous(), "text": None})

    def _entry(self, entry: Entry) -> Entry | None:
        data, kind = entry.data, entry.data.get("type") if entry.kind == "report" else None
        if self._names_rival(data) or (
            entry.kind == "delivery" and data.get("to") != self._own_key
        ):
            return None
        if kind in _ABOUT_A_MESSAGE:
            bare = {"text": self._reports[kind].label, "data": {"type": kind}}
            return entry.model_copy(update=bare)
        if self._is_rival(entry.actor):
            if not kind:
                return None
            text = _EARLIER_UNDERTAKING.fill(report=self._reports[kind].label)
            data = {name: value for name, value in data.items() if name in _HANDED_OVER_FIELDS}
            return entry.model_copy(update={"text": text, "data": data, "actor": _anonymous()})
        if kind == "case_linked" and any(map(self._is_foreign, data["cases"])):
            if not data.get("for_inspector"):
                return None
            return entry.model_copy(update={"data": data | {"cases": []}})
        if kind == "run_changed":
            reports = filter(None, map(self._relayed, data.get("reports", ())))
            return entry.model_copy(update={"data": data | {"reports": list(reports)}})
        return entry

    def _relayed(self, news: dict[str, Any]) -> dict[str, Any] | None:
        if not self._is_foreign(news["alarm"]):
            return news
        report = _train_report(news["report"])
        return report and {name: news[name] for name in ("alarm", "id", "received_at")} | {
            "report": report,
            "actor": SYSTEM.model_dump(mode="json", exclude_defaults=True),
        }

    # Sentences, wherever they are quoted

    def _sentence(self, text: Line) -> Line:
        """A message's line keeps what it depends on."""
        if (shown := self._in_place_of(text)) is not None:
            return text.model_copy(update=vars(shown))
        args = self._reworded(text.args)
        return text if args is text.args else text.model_copy(update={"args": args})

    def _in_place_of(self, text: Text) -> Text | None:
        if text.en == _RESTRICTION:
            return None if str(text) in self._own_restrictions else _RESTRICTED
        if text.en == PASS_IT_ON.en:
            return _UNDELIVERED
        if text.en == WARMED.en:
            # The wagon may have been in another undertaking's train at the earlier passage.
            return _WARMER.fill(bearing=text.args["bearing"], now=text.args["now"])
        # "Alarm … holds the train" passes. Any further argument might be a detail of that alarm.
        if len(text.args) < 2 or not (foreign := self._foreign_alarms_in(text)):
            return None
        repeats = "old" in text.args or "second" in text.args
        return _ALARMED_BEFORE if repeats else _OTHER_ALARM.fill(alarm=foreign[0])

    def _foreign_alarms_in(self, text: Text) -> list[str]:
        named = (text.args[name] for name in _NAMING_AN_ALARM if name in text.args)
        ids = (id for value in named for id in (value if isinstance(value, list) else [value]))
        return [id for id in ids if isinstance(id, str) and self._is_foreign(id)]

    def _reworded(self, value: T) -> T:
        """With every sentence in it projected. What has not changed stays the same object."""
        return cast(T, self._walk(value))

    def _walk(self, value: Any) -> Any:
        if isinstance(value, str | int | Alarm | Consist | Actor | Party):
            return value
        if isinstance(value, Text):
            return self._sentence(value)
        if isinstance(value, list):
            items = [self._walk(item) for item in value]
            return value if all(a is b for a, b in zip(items, value, strict=True)) else items
        if isinstance(value, dict) and "en" in value and "args" in value:
            stored = Text.model_validate({n: value[n] for n in Text.model_fields if n in value})
            if (shown := self._sentence(stored)) is stored:
                return value
            return value | {"args": {}} | shown.model_dump(mode="json")
        if isinstance(value, dict | BaseModel):
            fields = value if isinstance(value, dict) else vars(value)
            new = {n: now for n, old in fields.items() if (now := self._walk(old)) is not old}
            if new:
                return value | new if isinstance(value, dict) else value.model_copy(update=new)
        return value


def _train_report(report: dict[str, Any]) -> dict[str, Any] | None:
    if report["type"] not in _TRAIN_REPORTS:
        return None
    shown = {name: value for name, value in report.items() if name in _REPORT_FIELDS}
    return shown | ({"reason": _WITHHELD} if "reason" in report else {})


def _anonymous() -> Actor:
    return Actor(name=_WITHHELD, role="undertaking")
