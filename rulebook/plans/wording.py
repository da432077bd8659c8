"""Findings, rungs and plans in plain words."""

from collections.abc import Iterator

from common.fields import Direction
from common.text import Text, decimal, either, joined, listed, msg
from rulebook.findings.alarm import Alarm, Finding
from rulebook.plans.plan import Instruction, Plan, Route
from rulebook.rules.site import Level, Rung, Site

WORDS = {
    "odd": msg("odd"),
    "even": msg("even"),
    "left": msg("left side"),
    "right": msg("right side"),
    "bearing": msg("bearing"),
    "brake": msg("brake"),
    "stopping_station": msg("the stopping station"),
    "reporting_point": msg("the reporting point"),
    "line_dispatcher": msg("the line dispatcher"),
}
SIGNALS = {
    "station": msg("at {place} station"),
    "entry_signal": msg("at the entry signal of {place}"),
    "exit_signal": msg("at the exit signal of {place}"),
    "any_signal": msg("at any signal of {place}"),
    "block_signals": msg("by block signals to Stop, worked by {place}"),
}
TELL_ONLY = msg("Level {level} is only passed on. It does not stop the train.")
INSPECT_NEIGHBOURS = msg("At level {level} the vehicles on either side are inspected too.")
MUST_DETACH = msg("At level {level} the vehicle must be detached, even if it is found fit.")


def where(rung: Rung) -> Text:
    return SIGNALS[rung.at].fill(place=either(rung.places))


def stopped_by_block_signals(place: str) -> Text:
    text = msg("The train was stopped by the block signals of {place}, perhaps on the open line.")
    return text.fill(place=place)


def restricted(speed: int | str, place: str) -> Text:
    return msg("At most {speed} km/h, as far as {place}.", speed=speed, place=place)


def sentences(first: Text, *more: Text) -> Text:
    return joined((first, *more), " ") if more else first


def describe_level(level: Level) -> Text:
    """Its name, with the plain meaning beside a code."""
    if not level.meaning:
        return level.name
    return msg("{level} ({details})", level=level.name, details=level.meaning)


def describe_finding(finding: Finding, site: Site) -> Text:
    details: list[str | Text] = [msg("axle {axle}", axle=finding.axle)] if finding.axle else []
    if not finding.axle and site.watches_axles:
        details.append(msg("axle not known"))
    elif not (finding.axle or finding.vehicle):
        details.append(msg("vehicle not known"))
    details += [WORDS[word] for word in (finding.side, finding.part) if word]
    if finding.temperature_c is not None:
        details.append(msg("{celsius} °C", celsius=decimal(finding.temperature_c)))
    if finding.wheel_impact_kn is not None:
        details.append(Text(en="{force} kN").fill(force=decimal(finding.wheel_impact_kn)))
    if finding.vehicle:
        details.append(msg("vehicle {vehicle}", vehicle=finding.vehicle))
    level = site.levels[finding.level]
    details[:0] = [level.meaning] if level.meaning else []
    return msg("{level} ({details})", level=level.name, details=listed(details))


def describe_findings(findings: list[Finding], site: Site, most: int = 8) -> list[str | int | Text]:
    """The strictest few, for a sentence."""
    ranked = sorted(findings, key=lambda finding: -site.levels[finding.level].rank)
    rest = [msg("and {count} more", count=len(ranked) - most)] if len(ranked) > most else []
    return [*(describe_finding(finding, site) for finding in ranked[:most]), *rest]


def explain(plan: Plan, alarm: Alarm, site: Site) -> Iterator[Instruction]:
    """The whole plan, in the order of doing."""
    clauses = site.clauses
    yield from plan.waivers
    yield from _for_each(plan.tell_only_levels, TELL_ONLY, site)
    for direction, route in plan.directions.items():
        yield from _explain_route(direction, route, plan, site)
    if plan.stop and not plan.direction:
        yield Instruction(
            text=msg("Both directions are stopped until the reporting point settles which it is."),
            clause=clauses.identify,
            reading=site.general.contradiction_unsettles_direction.reading,
        )
    if plan.levels and not alarm.train.number:
        yield Instruction(text=msg("Record the train's number."), clause=clauses.identify)
    called_for = plan.stop or plan.tell_only_levels
    if called_for or (plan.levels and site.general.chain_when_waived.value):
        yield Instruction(
            text=msg(
                "Without delay the reporting point tells the line dispatcher, who tells the "
                "regional controller, who tells the undertaking."
            ),
            clause=clauses.chain,
            reading=None if called_for else site.general.chain_when_waived.reading,
        )
    if plan.report_overload:
        text = msg("Send the train's data to the exceptional-consignments office.")
        yield Instruction(text=text, clause=overload_clause(site))
    if plan.crew_inspects:
        text = msg("The crew inspects the vehicle on the spot and says whether it may move.")
        yield Instruction(text=text, clause=site.levels[plan.stopping_levels[0]].clause)
    if plan.inspection:
        text = (
            msg("The undertaking or its agent inspects every alarmed axle.")
            if site.watches_axles
            else msg("The undertaking or its agent inspects every alarmed vehicle.")
        )
        yield Instruction(text=text, clause=clauses.inspection)
    yield from _for_each(plan.neighbour_levels, INSPECT_NEIGHBOURS, site)
    yield from _for_each(plan.detach_levels, MUST_DETACH, site)
    if plan.stop:
        text = msg("The train goes on only after the undertaking's ready report.")
        yield Instruction(text=text, clause=clauses.ready)


def _for_each(codes: list[str], text: Text, site: Site) -> Iterator[Instruction]:
    for level in (site.levels[code] for code in codes):
        yield Instruction.of(level, text.fill(level=level.name))


def overload_clause(site: Site) -> str:
    return next(waiver.clause for waiver in site.waivers if waiver.report_overload)


def _explain_route(way: Direction, route: Route, plan: Plan, site: Site) -> Iterator[Instruction]:
    first, *later = route.ladder
    text = msg("Stop the {direction} train {where}.", direction=WORDS[way], where=where(first))
    yield Instruction.of(route, text)
    yield from (Instruction(text=text, clause=route.clause) for text in rung_notes(first))
    for rung in later:
        text = msg("If that fails, stop it {where}.", where=where(rung))
        yield from (Instruction(text=t, clause=route.clause) for t in (text, *rung_notes(rung)))
    yield from route.entry
    if route.hold_line_permission and (hold := site.line_permission_hold):
        text = msg("Ask for no line permission for this train.")
        yield Instruction.of(hold, text)
    tellers = either(WORDS.get(name, name) for name in route.crew_told_by)
    yield Instruction(text=msg("The crew is told by {who}.", who=tellers), clause=route.crew_clause)
    if route.technological_point and (rule := site.point_rule(plan.stopping_levels, way)):
        text = msg(
            "The technological point is {place}. Stopped short of it, the train runs there on a "
            "written order.",
            place=route.technological_point,
        )
        yield Instruction.of(rule, text)
        if rule.designate_from:
            places = either(rule.designate_from)
            text = msg("The line dispatcher designates the point: {places}.", places=places)
            yield Instruction(text=text, clause=rule.clause)


def rung_notes(rung: Rung) -> Iterator[Text]:
    for place in rung.places:
        if place in rung.worked_by:
            yield msg("{place} is worked by {station}.", place=place, station=rung.worked_by[place])
    if rung.ordered_by:
        yield msg("The order is passed on by {station}.", station=either(rung.ordered_by))
    yield from rung.conditions
