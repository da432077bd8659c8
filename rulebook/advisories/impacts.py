"""A wheel that strikes hard enough to alarm may have broken a rail on its way."""

from common.text import msg
from rulebook.advisories.advice import Advice
from rulebook.advisories.passages import carries, placed, with_wagons
from rulebook.advisories.settings import WheelImpact
from rulebook.findings.alarm import Alarm, Finding
from rulebook.plans.wording import describe_findings
from rulebook.rules.site import Site

_IMPACTS = ("wheel_index", "wheel_impact_kn")


def impact_advice(alarm: Alarm, site: Site, rule: WheelImpact) -> list[Advice]:
    levels = {*rule.levels, *(x.level for x in site.limits if x.quantity in _IMPACTS)}
    levels &= {code for code, level in site.levels.items() if level.stop}
    severe = [f for f in alarm.findings if f.level in levels and _is_severe(f, alarm, rule)]
    if not (rule.enabled and severe):
        return []
    text = msg(
        "{findings}. The track may be damaged, even if the train is released.",
        findings=describe_findings(severe, site),
    )
    wagon, train = with_wagons(severe[:1], alarm)[0].vehicle, alarm.train.number
    return [Advice(check="wheel_impact", about="impact", text=text, train=train, wagon=wagon)]


def _is_severe(finding: Finding, alarm: Alarm, rule: WheelImpact) -> bool:
    """One that was not measured counts as severe."""
    indices = [i for v in placed(alarm) if carries(v, finding) for i in v.wheel_index if i]
    return not indices or max(indices) >= rule.from_index
