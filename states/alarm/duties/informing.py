"""The duties of telling the crew, the chain and the next station."""

from collections.abc import Iterator
from functools import partial

from common.text import Text, msg
from rulebook.plans.wording import overload_clause, sentences
from states.alarm import guards
from states.alarm.facts import AlarmFacts
from states.alarm.machines import CREW, DETECTION, INSPECTION, LINKS, RELEASE
from states.alarm.moving.precautions import is_precaution
from states.core.duties import RequiredDuty
from states.core.parties import (
    CONSIGNMENTS_OFFICE,
    DISPATCHERS,
    Party,
)

# No instruction asks for this.
BESIDE_THE_TRACK = msg(
    "The crew inspects on the open line, so people will be beside the adjacent track (our reading)."
)


def entry_conditions(case: AlarmFacts) -> list[Text]:
    """What the crew must know of how to enter the station, while the train is short of it."""
    stand = case.state.stand
    if not case.held or case.state.move or (stand and not guards.outside_a_station(case)):
        return []
    orders = [order for order in case.open_orders() if order.rung.at == "entry_signal"]
    # A precaution's conditions hold only once the place before it is missed.
    rungs = [order.rung for order in orders if not is_precaution(case, order)]
    if stand and stand.at == "entry_signal":
        ladders = (rung for route in case.routes for rung in route.ladder)
        rungs = [r for r in ladders if r.at == "entry_signal" and stand.place in r.places]
    return list({str(text): text for rung in rungs for text in rung.conditions}.values())


def crew_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if case.at(RELEASE) == "free":
        return
    deadlines, state, entry = case.rules.deadlines, case.state, entry_conditions(case)
    inspects = case.must_stop and case.plan.crew_inspects
    on_the_spot = msg("Tell them to inspect the vehicle on the spot, and to report what they find.")
    routes = [] if state.has_stood else case.routes
    entering = {str(how.text): how.text for route in routes for how in route.entry}
    tell = partial(
        RequiredDuty,
        owner=case.crew_tellers()[0],
        seconds=deadlines.crew + (0 if state.has_stood else deadlines.stop),
        clause=case.routes[0].crew_clause if case.routes else case.site.clauses.ready,
        report="crew_notified",
    )
    told = case.at(CREW) == "told"
    first = (
        msg("Tell the crew the axle and the defect.")
        if case.site.watches_axles
        else msg("Tell the crew what was found, and where on the train.")
    )
    said = sentences(first, *([on_the_spot] if inspects else []), *entry, *entering.values())
    yield tell("notify_crew", text=said, met=told)
    if told and entry:
        # They were told before the train missed the station where entry is unrestricted.
        yield tell("notify_entry_speed", text=sentences(*entry), met=state.crew_knows_entry)
    overtaken = case.at(INSPECTION) == "complete" and not state.crew_verdict
    if inspects and case.standing and not overtaken:
        yield RequiredDuty(
            "crew_inspection",
            case.crew_tellers()[0],
            deadlines.crew_inspection,
            sentences(
                msg("Record what the crew found, and whether the train may move."),
                *([BESIDE_THE_TRACK] if crew_is_on_the_open_line(case) else []),
            ),
            case.site.levels[case.plan.stopping_levels[0]].clause,
            "crew_inspected",
            met=bool(state.crew_verdict),
        )


def crew_is_on_the_open_line(case: AlarmFacts) -> bool:
    inspects = case.held and case.must_stop and case.plan.crew_inspects
    return inspects and case.standing and guards.outside_a_station(case)


def chain(case: AlarmFacts) -> list[tuple[Party, Party]]:
    """Each link that must be informed, with the one who informs it."""
    plan = case.plan
    if not (plan.stop or plan.tell_only_levels or case.site.general.chain_when_waived.value):
        return []
    links = [*DISPATCHERS, case.undertaking]
    return list(zip([case.owning_station(), *DISPATCHERS], links, strict=True))


def told_links(case: AlarmFacts) -> list[Party]:
    """Those who have heard of the alarm, and so must hear when it changes."""
    return [
        link
        for _, link in chain(case)
        if link.key in case.state.notified or case.at(LINKS[link.role]) != "waiting"
    ]


def chain_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    earlier = 0.0
    for teller, link in chain(case):
        informed = case.at(LINKS[link.role]) == "informed"
        if case.at(DETECTION) == "dismissed" and not informed:
            continue
        seconds = earlier + getattr(case.rules.deadlines, link.role)
        yield RequiredDuty(
            f"inform_{link.role}",
            teller,
            seconds,
            msg("Inform: {party}.", party=link.title),
            case.site.clauses.chain,
            "informed",
            {"party": link.role},
            met=informed,
            waiting=bool(earlier),
            keeps_deadline=True,
            call=link,
        )
        earlier = 0 if informed else seconds


def overload_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if case.at(DETECTION) == "dismissed":
        return
    deadlines, state = case.rules.deadlines, case.state
    if case.plan.report_overload:
        yield RequiredDuty(
            "report_overload",
            case.owning_station(),
            deadlines.office,
            msg("Send the train's data to the exceptional-consignments office."),
            overload_clause(case.site),
            "office_informed",
            met=state.office_told,
            call=CONSIGNMENTS_OFFICE,
        )
    clause = case.site.clauses.permit_announcement
    if clause and goes_on_under_permit(case):
        yield RequiredDuty(
            "announce_permit",
            case.holders()[0],
            deadlines.announcement,
            msg("Announce to the next station that the train runs under an overload permit."),
            clause,
            "permit_announced",
            met=state.permit_announced or state.restriction_lifted,
        )


def goes_on_under_permit(case: AlarmFacts) -> bool:
    return case.state.ran_under_permit or (not case.held and guards.carries_a_permit(case))
