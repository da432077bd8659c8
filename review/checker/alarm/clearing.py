"""The rules of letting the train go on."""

from dataclasses import replace

from common.names import may_be_same_train, same
from common.text import Text, listed, msg
from review.checker.alarm.facts import final_facts
from review.checker.alarm.old_journals import required
from review.checker.alarm.permissions import holds_back, still_held_by
from review.checker.alarm.rule import AlarmCheck
from review.checker.entries import AnyEntry
from review.checker.record import Record
from states.core.records import OUR_RULE


class UndertakingRule(AlarmCheck):
    report: str

    def before(self, what: str, entry: AnyEntry) -> None:
        """It must be the undertaking's own word, or a station's record of a named caller."""
        if what != self.report:
            return
        actor = entry.actor
        own = same(actor.undertaking, self.facts.known.train.undertaking)
        by_phone = actor.role == "station" and entry.data.get("reported_by")
        if not (own or by_phone):
            self.breach(msg("{who} does not speak for the undertaking.", who=actor.name), entry)


class InspectionBeforeReady(UndertakingRule):
    name, report = "inspection_before_ready", "inspected"
    title = msg("The vehicle was inspected before the ready report")

    def clause(self) -> str:
        return self.facts.site.clauses.inspection

    def before(self, what: str, entry: AnyEntry) -> None:
        super().before(what, entry)
        if what == "closed" and self.owed():
            self.closed_without_it(entry)

    def owed(self) -> bool:
        return self.facts.alarm.held and bool(self.facts.alarm.uninspected())


class ReadyBeforeDeparture(UndertakingRule):
    name, report = "ready_before_departure", "ready"
    title = msg("The train was reported ready before it went on")

    def owed(self) -> bool:
        return self.facts.alarm.held


class ReleaseBeforeDeparture(AlarmCheck):
    name = "release_before_departure"
    title = msg("The train stayed until the station holding it released it")

    def before(self, what: str, entry: AnyEntry) -> None:
        if what == "closed" and self.owed():
            self.closed_without_it(entry)

    def owed(self) -> bool:
        return self.facts.alarm.held


class OtherAlarmsCleared(AlarmCheck):
    name = "other_alarms_cleared"
    title = msg("The train's other alarms were cleared before it was let go")

    def before(self, what: str, entry: AnyEntry) -> None:
        if what not in ("released", "move_authorised", "run_authorised"):
            return
        if not required("follow_the_other_alarms", self.facts.record.format_of(entry)):
            for other in self.facts.record.others:
                self._judge_unjoined(other, entry)

    def _judge_unjoined(self, other: Record, permission: AnyEntry) -> None:
        """Alarms that were not joined each had their own account of the train."""
        row, number = self.facts.record.rows[permission.seq], self.facts.known.train.number
        written = [entry for entry in other.entries if other.rows[entry.seq] < row]
        # An entry can be recorded a little late, so the clock must agree with the journal's order.
        timed = [entry for entry in written if entry.at <= permission.at]
        if not (timed and number):
            return
        views = [final_facts(replace(other, entries=seen)).alarm for seen in (written, timed)]
        if not all(may_be_same_train(number, view.known.train.number or "") for view in views):
            return
        what = permission.data["type"]
        if all(holds_back(v, what) and (what == "released" or not v.position.move) for v in views):
            self.breach(still_held_by(views[0]), permission)
        else:
            self.keep(permission)


class MovePermitted(AlarmCheck):
    name = "move_permitted"
    title = msg("A move before the release was permitted and kept to its limit")

    def clause(self) -> str:
        site, levels = self.facts.site, self.facts.alarm.plan.stopping_levels
        return site.levels[levels[0]].clause if levels else site.clauses.ready


class WrittenOrderGiven(AlarmCheck):
    name = "written_order_given"
    title = msg("The overload ran to its technological point on a written order")

    def clause(self) -> str:
        order = self.facts.site.written_order
        return order.clause if order else OUR_RULE

    def owed(self) -> bool:
        alarm = self.facts.alarm
        return alarm.held and alarm.short_of_point and alarm.position.standing


class SheetComplete(AlarmCheck):
    name = "sheet_complete"
    title = msg("The data sheet is complete")

    def clause(self) -> str:
        return self.facts.site.clauses.sheet

    def before(self, what: str, entry: AnyEntry) -> None:
        if what != "closed" or self.breaches:
            return
        if blanks := self._blanks():
            self.breach(msg("the case was closed without {what}.", what=listed(blanks)), entry)
        else:
            alarm = self.facts.alarm
            stop = alarm.position.stand.reports[:1] if alarm.position.stand else []
            self.keep(*self.facts.entries(*stop, *alarm.coverage.inspections.values()), entry)

    def after_step(self) -> None:
        if not self.proof:
            self.keep(self.facts.opening)

    def owed(self) -> bool:
        return bool(self._blanks())

    def _blanks(self) -> list[Text]:
        alarm = self.facts.alarm
        if alarm.dismissal:
            return []
        needed = (
            (alarm.known.train.number, msg("the train's number")),
            (alarm.plan.direction or not alarm.must_stop, msg("its direction")),
            (alarm.position.stand or not alarm.must_stop, msg("the place of the stop")),
            (not (alarm.must_stop and alarm.uninspected()), msg("the inspection's result")),
        )
        return [text for present, text in needed if not present]
