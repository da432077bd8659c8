"""A second alarm on one axle or wagon, at a level that has `on_repeat`."""

from datetime import timedelta
from typing import NamedTuple

from common.names import may_be_same_train, same
from common.text import Text, msg
from rulebook.findings.alarm import Alarm, Finding, Passage
from rulebook.rules.site import Site

# Our defaults. Tomorrow's train has the same number and other wagons.
SAME_TRAIN_WITHIN, SAME_WAGON_WITHIN = timedelta(hours=12), timedelta(days=30)


class Earlier(NamedTuple):
    id: str
    alarm: Alarm
    ago: timedelta


def may_rise(alarm: Alarm, site: Site) -> list[Finding]:
    return [finding for finding in alarm.findings if site.levels[finding.level].on_repeat]


def risen(passage: Passage, site: Site, earlier: list[Earlier]) -> Passage:
    """`earlier` are alarms of detectors of the same kind. A warning says why a level rose."""
    alarm, findings = passage.alarm, []
    reasons: list[Text] = []
    for finding in alarm.findings:
        second = site.levels[finding.level].on_repeat
        if second and (first := next((e for e in earlier if _repeats(finding, alarm, e)), None)):
            text = msg("This repeats alarm {alarm}, so {level} counts as {second}.", alarm=first.id)
            text = text.fill(level=site.levels[finding.level].name, second=site.levels[second].name)
            reasons += [text] if text not in reasons else []
            finding = finding.model_copy(update={"level": second})
        findings.append(finding)
    alarm = alarm.model_copy(update={"findings": findings})
    return passage.model_copy(update={"alarm": alarm, "warnings": reasons + passage.warnings})


def _repeats(finding: Finding, alarm: Alarm, earlier: Earlier) -> bool:
    recent = earlier.ago <= SAME_TRAIN_WITHIN
    same_train = recent and may_be_same_train(alarm.train.number, earlier.alarm.train.number)
    return any(
        same(finding.vehicle, old.vehicle)
        if finding.vehicle and old.vehicle
        # A finding without an axle may be about the same axle, so it counts as a repeat.
        else same_train and (finding.axle == old.axle or not (finding.axle and old.axle))
        for old in earlier.alarm.findings
    )
