"""The rules of the notification chain."""

from datetime import datetime, timedelta
from typing import ClassVar

from common.names import fold, same
from common.text import msg
from review.checker.alarm.facts import Facts
from review.checker.alarm.geography import posted_at
from review.checker.alarm.rule import AlarmCheck
from review.checker.entries import AnyEntry
from review.checker.verdicts import Verdict, timeliness
from states.core.parties import Actor

LINKS = ("line_dispatcher", "regional_controller", "undertaking")


class LinkInformed(AlarmCheck):
    """Told by the link before it, or by its own word. The deadline is ours, worked out afresh."""

    link: ClassVar[str]

    def __init__(self, facts: Facts) -> None:
        super().__init__(facts)
        # Every report that a link was informed. The first that is not withdrawn counts.
        self._reports: list[tuple[str, AnyEntry]] = []
        self._informed: dict[str, AnyEntry] = {}
        # From when the link had to be informed. None while the alarm needs no chain.
        self._since: datetime | None = None
        self._undertaking = facts.known.train.undertaking

    def _count(self, reports: list[tuple[str, AnyEntry]]) -> None:
        self._reports, self._informed = reports, dict(reversed(reports))

    def clause(self) -> str:
        return self.facts.site.clauses.chain

    def before(self, what: str, entry: AnyEntry) -> None:
        if what == "informed":
            self._count([*self._reports, (entry.data["party"], entry)])
            if self._informed.get(self.link) is entry and not self._may_inform(entry.actor):
                self.breach(msg("{who} is not the one to do that.", who=entry.actor.name), entry)
        elif what == "acknowledged" and (actor := entry.actor).role in LINKS:
            if actor.role != "undertaking" or same(actor.undertaking, self._undertaking):
                self._count([*self._reports, (actor.role, entry)])
        elif what == "corrected":
            self._count([told for told in self._reports if told[1].seq != entry.data["seq"]])
        elif what == "closed":
            self.after_step()
            if self.owed() and not self.breaches:
                self.closed_without_it(entry)

    def after_step(self) -> None:
        facts = self.facts
        undertaking = facts.known.train.undertaking
        if self._undertaking and not same(undertaking, self._undertaking):
            replaced = self._informed.get("undertaking")
            former = f"undertaking {fold(self._undertaking)}"
            names = {"undertaking": former}
            if facts.latest.data.get("type") == "corrected":
                # The other name was a mistake, so the first undertaking has still been informed.
                names[f"undertaking {fold(undertaking or '')}"] = "undertaking"
            self._count([(names.get(link, link), entry) for link, entry in self._reports])
            self._since = None if replaced and self.link == "undertaking" else self._since
        self._undertaking = undertaking
        if self.link not in self._informed:
            plan = facts.known.plan
            wanted = (
                plan.stop or plan.tell_only_levels or facts.site.general.chain_when_waived.value
            )
            self._since = (
                (self._since or facts.latest.at) if wanted and not facts.dismissal else None
            )

    def owed(self) -> bool:
        return bool(self._since) and self.link not in self._informed

    def verdicts(self) -> list[Verdict]:
        done = self._informed.get(self.link)
        self.keep(done)
        verdicts = super().verdicts()
        if self._since and not self.breaches:
            verdict, due_at = verdicts[0], self._due(self._since)
            verdict.since, verdict.due_at = self._since, due_at
            verdict.done_at = done.at if done else None
            verdict.outcome = timeliness(due_at, verdict.done_at, self.facts.record.now)
            verdict.text = self.title if done else msg("Not yet: “{rule}”", rule=self.title)
        return verdicts

    def _due(self, since: datetime) -> datetime:
        """A link's time runs from when the one before it was informed, or should have been."""
        seconds, own = self.facts.record.rules["deadlines"], self._informed.get(self.link)
        start = due = since
        for link in LINKS[: LINKS.index(self.link) + 1]:
            due = start + timedelta(seconds=seconds[link])
            told = self._informed.get(link)
            counts = told and not (own and (own.seq or 0) < (told.seq or 0))
            start = max(since, min(due, told.at)) if told and counts else due
        return due

    def _may_inform(self, actor: Actor) -> bool:
        step = LINKS.index(self.link)
        # Once it has been escalated, a silent link may be passed over.
        passed_over = any(f"inform_{link}" in self.facts.escalated for link in LINKS[: step + 1])
        if actor.role == "station":
            at_post = posted_at(actor, self.facts.site.reporting_points())
            return at_post and (step == 0 or passed_over)
        return actor.role in LINKS[:step] and (actor.role == LINKS[step - 1] or passed_over)


class LineDispatcherInformed(LinkInformed):
    name, link = "inform_line_dispatcher", "line_dispatcher"
    title = msg("The line dispatcher was informed")


class RegionalControllerInformed(LinkInformed):
    name, link = "inform_regional_controller", "regional_controller"
    title = msg("The regional controller was informed")


class UndertakingInformed(LinkInformed):
    name, link = "inform_undertaking", "undertaking"
    title = msg("The undertaking was informed")
