"""Several drills on one server, with an account for every role and post, for the demo."""

from collections.abc import Iterable
from typing import Any

from rulebook.rules.loading import load_sites
from wayside.drills.scenario import Account, DrillStep, Scenario, scenario_named

_ABOUT = "Sample cases go through the real API. The trains and their figures are invented."


def medley(title: str, names: Iterable[str]) -> Scenario:
    accounts: dict[str, Account] = {}
    settings: dict[str, dict[str, Any]] = {}
    steps: list[DrillStep] = []
    for scenario in map(scenario_named, names):
        accounts |= scenario.accounts
        steps += [DrillStep(say=f"=== {scenario.title} ==="), *scenario.steps]
        for section, values in scenario.settings.items():
            settings[section] = settings.get(section, {}) | values
    posts = dict.fromkeys(post for site in load_sites().values() for post in site.stations)
    # So that a newcomer can play any alarm through without changing accounts at each station.
    accounts["all-stations"] = Account(role="station", posts=list(posts))
    accounts |= {"auditor": Account(role="auditor"), "admin": Account(role="admin")}
    return Scenario(
        format=1, title=title, about=_ABOUT, settings=settings, accounts=accounts, steps=steps
    )
