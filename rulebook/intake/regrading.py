"""What other rules would have made of a stored passage."""

from typing import Literal, NamedTuple

from common.errors import BadInput
from rulebook.findings.alarm import Alarm, Finding, Passage
from rulebook.findings.grading import grade, numbered
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.plans.plan import Route
from rulebook.plans.planning import make_plan
from rulebook.rules.site import Rung, Site

_OF_THE_PLAN = {
    "inspection",
    "crew_inspects",
    "report_overload",
    "detach_levels",
    "neighbour_levels",
}
_OF_A_ROUTE = ("reporting_point", "crew_told_by", "hold_line_permission", "technological_point")


class Handling(NamedTuple):
    outcome: Literal["stop", "no_stop", "not_graded", "refused"]
    levels: list[str]
    # For each direction that the train may run in, where it is to be stopped, in turn.
    ladders: dict[str, list[str]] = {}
    # All else that the staff would be told to do, by name.
    procedure: dict[str, object] = {}


def as_sent(alarm: Alarm, own_levels: list[str] | None, imported: bool, site: Site) -> Alarm:
    """The stored alarm without the findings that grading added. `site` has the rules in use."""
    graded = grade(numbered(alarm.measurements), site, alarm.ambient_c, alarm.train.category)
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
    vehicles = numbered(sent.measurements)
    # Nearly every passage is clean, and reading it again would change nothing.
    if not (sent.findings or grade(vehicles, site, sent.ambient_c, sent.train.category)):
        return Passage(alarm=sent)
    body = sent.model_dump(mode="json", exclude={"direction_unreadable"})
    if sent.direction_unreadable:
        body["direction"] = "unreadable"
    try:
        return parse_alarm(body, {site.id: site})
    except BadInput:
        return None


def handling_of(passage: Passage | None, site: Site) -> Handling:
    if not passage:
        return Handling("refused", [])
    plan = make_plan(passage.alarm, site)
    routes = plan.directions.values()
    return Handling(
        "stop" if plan.stop else "no_stop" if plan.graded else "not_graded",
        plan.levels,
        {way: list(map(_place, route.ladder)) for way, route in plan.directions.items()},
        plan.model_dump(mode="json", include=_OF_THE_PLAN)
        | {name: [r.model_dump(mode="json")[name] for r in routes] for name in _OF_A_ROUTE}
        | {
            "entry": [[str(step.text) for step in route.entry] for route in routes],
            "worked_by": [_who_works(route) for route in routes],
            "territory": [_territories(route, site) for route in routes],
        },
    )


def _place(rung: Rung) -> str:
    signal = "" if rung.at == "station" else f" ({rung.at.replace('_', ' ')})"
    return "/".join(rung.places) + signal


def _who_works(route: Route) -> list[str]:
    """The stations that work a rung's place, or order its stop, from elsewhere."""
    return [name for rung in route.ladder for name in (*rung.worked_by.values(), *rung.ordered_by)]


def _territories(route: Route, site: Site) -> list[str]:
    places = (place for rung in route.ladder for place in rung.places)
    named = (site.network.place(place).territory for place in places) if site.network else ()
    return list(filter(None, named))
