"""How many advisories a day the defaults raise on generated ordinary traffic.

    python -m benchmarks.advisories [--days N] [--seed N]

It runs the server's own checks, without the server. docs/maintainer/workload.md has the method.
"""

import argparse
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

from benchmarks.ordinary_traffic import Traffic, arrivals, hotbox_run, scale_passage
from rulebook.advisories.advice import TOPICS
from rulebook.advisories.bearings import Survey, bearing_advice
from rulebook.advisories.health import DetectorActivity
from rulebook.advisories.impacts import impact_advice
from rulebook.advisories.settings import AdvisorySettings
from rulebook.findings.alarm import Alarm, Finding, Passage
from rulebook.rules.loading import load_sites
from rulebook.rules.site import Site
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules, Inspection
from states.core.parties import SYSTEM
from states.detector.repeats import Alarmed, repeat_advice

SITES = load_sites()
HOTBOXES = [site for site in SITES.values() if site.kind == "hotbox"]
# A scale without limits could not disagree with them, so it borrows another's.
_LIMITS = next(site.limits for site in SITES.values() if site.limits)
SCALES = [
    site.model_copy(update={"limits": site.limits or _LIMITS})
    for site in SITES.values()
    if site.kind == "scale"
]

BASE, DEFAULTS = Traffic(), AdvisorySettings()
TRAFFICS = {
    "As assumed": BASE,
    "Twice the trains": replace(BASE, hotbox_trains=240, scale_trains=120),
    "A quarter of the trains": replace(BASE, hotbox_trains=30, scale_trains=15),
    "Spread and noise doubled": replace(BASE, spread=6, noise=4),
    "Five times the warm bearings": replace(BASE, warm_share=0.01),
    "Five times the spurious readings": replace(BASE, spike_share=0.0005),
    "One train number in ten wrong": replace(BASE, wrong_number_share=0.1),
    "Five times the impacts and alarms": replace(BASE, impact_share=0.0001, alarm_share=0.015),
}


def shifted(kelvin: float) -> AdvisorySettings:
    warming = {"gain_k": DEFAULTS.warming.gain_k + kelvin}
    outlier = {"above_train_k": DEFAULTS.outlier.above_train_k + kelvin}
    return AdvisorySettings.model_validate({"warming": warming, "outlier": outlier})


def count(traffic: Traffic, settings: AdvisorySettings, days: int, seed: int) -> Counter[str]:
    """Advisories by check. Each is taken to be answered at once, so none holds back another."""
    chance, raised = Random(seed), Counter[str]()
    activities = {id: DetectorActivity() for id in SITES}

    def hear(alarm: Alarm, site: Site) -> None:
        activity, excused = activities[site.id], None
        while (due := activity.silent_from(site.id, settings.silent, excused)) and (
            due <= alarm.detected_at
        ):
            raised["silent"] += 1
            excused = due
        activity.hear(alarm, alarm.detected_at)
        number = int(alarm.detected_at.timestamp() * 1000)
        own = [finding.level for finding in alarm.findings]
        raised.update(advice.check for advice in activity.watch(number, alarm, own, site, settings))
        others = [each.readings for each in activities.values() if each is not activity]
        drifts = activity.readings.watch(number, alarm, settings.drift, lambda: others)
        raised.update(advice.check for advice in drifts)
        raised.update(advice.check for advice in impact_advice(alarm, site, settings.wheel_impact))

    for at in arrivals(chance, traffic.hotbox_trains, days):
        run, earlier = hotbox_run(chance, traffic, HOTBOXES, at), []
        for alarm, site in zip(run, HOTBOXES, strict=True):
            hear(alarm, site)
            survey = Survey(alarm, site.name)
            raised.update(advice.check for advice in bearing_advice(survey, earlier, settings))
            earlier.append(survey)
        if chance.random() < traffic.alarm_share * len(run):
            raised["repeat_alarm"] += _alarms_twice(chance, traffic, run, settings)
    for site in SCALES:
        for at in arrivals(chance, traffic.scale_trains, days):
            hear(scale_passage(chance, traffic, site, at), site)
    return raised


def _alarms_twice(
    chance: Random, traffic: Traffic, run: list[Alarm], settings: AdvisorySettings
) -> int:
    first, second = (_alarmed(alarm) for alarm in run)
    outcome = "fit" if chance.random() < traffic.fit_share else "vehicle_detached"
    at = first.case.now + timedelta(minutes=20)
    first.case.state.inspections = [Inspection(axles=[5], outcome=outcome, by="inspector", at=at)]
    again = chance.random() < traffic.again_share
    return len(repeat_advice(second, [first], settings.repeat_alarm)) if again else 0


def _alarmed(passage: Alarm) -> Alarmed:
    findings = [Finding(level="yellow", axle=5, vehicle=passage.measurements[1].vehicle)]
    alarm = Passage(alarm=passage.model_copy(update={"findings": findings}))
    rules = AlarmRules(site=SITES[passage.detector])
    return Alarmed(AlarmCase.open("A", alarm, rules, SYSTEM, passage.detected_at), findings)


def caught(
    traffic: Traffic, settings: AdvisorySettings, rises: list[float], trains: int, seed: int
) -> float:
    """The share of trains advised of by the last rise, with one bearing at these, plus noise."""
    chance, hits = Random(seed), 0
    for _ in range(trains):
        run = hotbox_run(chance, traffic, HOTBOXES, datetime.fromisoformat("2026-01-01T12:00Z"))
        surveys = []
        for alarm, rise in zip(run[-len(rises) :], rises, strict=True):
            read = chance.gauss((alarm.ambient_c or 0) + rise, traffic.noise)
            alarm.measurements[2].bearing_left_c[0] = read
            surveys.append(Survey(alarm, alarm.detector))
        advice = bearing_advice(surveys[-1], surveys[:-1], settings)
        hits += any(each.wagon == run[0].measurements[2].vehicle for each in advice)
    return hits / trains


def row(name: str, traffic: Traffic, settings: AdvisorySettings, days: int, seed: int) -> str:
    raised = count(traffic, settings, days, seed)
    rates = [f"{n / days:.2f}" for n in (*(raised[check] for check in TOPICS), raised.total())]
    shares = [f"{caught(traffic, settings, rises, 500, seed):.0%}" for rises in ([21, 57], [76])]
    return f"| {' | '.join([name, *rates, *shares])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    asked = parser.parse_args()
    columns = ["Advisories a day", *TOPICS, "All", "21 then 57 K caught", "76 K caught"]
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for name, traffic in TRAFFICS.items():
        print(row(name, traffic, DEFAULTS, asked.days, asked.seed), flush=True)
    for kelvin in (-5, 5):
        name = f"Bearing thresholds {kelvin:+} K"
        print(row(name, BASE, shifted(kelvin), asked.days, asked.seed), flush=True)


if __name__ == "__main__":
    main()
