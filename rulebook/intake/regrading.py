"""What other rules would have made of a stored passage."""

from typing import Literal, NamedTuple

from common.errors import BadInput
from rulebook.findings.alarm import Alarm, Finding, Passage
from rulebook.findings.grading import grade
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.planning import make_plan
from rulebook.rules.site import Site


class Verdict(NamedTuple):
    outcome: Literal["stop", "no_stop", "not_graded", "refused"]
    levels: list[str]


def as_sent(alarm: Alarm, own_levels: list[str] | None, imported: bool, site: Site) -> Alarm:
    """The stored alarm without the findings that grading added. `site` has the rules in use."""
    graded = grade(alarm.measurements, site, alarm.ambient_c, alarm.train.category)
    places = {(finding.level, finding.axle) for finding in graded}
    by_limits = {limit.level for limit in site.limits} if alarm.measurements else set()

    def is_own(finding: Finding) -> bool:
        if finding.level in (own_levels or []) or finding.level not in by_limits:
            return True
        # An import does not record who gave a level.
        return imported and (finding.level, finding.axle) not in places

    return alarm.model_copy(update={"findings": list(filter(is_own, alarm.findings))})


def regraded(sent: Alarm, site: Site) -> Passage | None:
    """None if these rules would have refused it."""
    message = sent.model_dump(mode="json", exclude={"direction_unreadable"})
    if sent.direction_unreadable:
        message["direction"] = "unreadable"
    try:
        return parse_alarm(message, {site.id: site})
    except BadInput:
        return None


def verdict(passage: Passage | None, site: Site) -> Verdict:
    if not passage:
        return Verdict("refused", [])
    plan = make_plan(passage.alarm, site)
    return Verdict("stop" if plan.stop else "no_stop" if plan.graded else "not_graded", plan.levels)
