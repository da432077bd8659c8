"""The duties of telling the crew, the chain and the next station."""

from collections.abc import Iterator

from common.text import Text, msg
from rulebook.plans.wording import sentences
from states.alarm import clauses, guards
from states.alarm.facts import AlarmFacts
from states.alarm.machines import CREW, DETECTION, INSPECTION, LINKS, RELEASE
from states.alarm.moving.precautions import is_precaution
from states.core.duties import DutyKind, RequiredDuty
from states.core.parties import CONSIGNMENTS_OFFICE, DISPATCHERS, Party

NOTIFY_CREW = DutyKind("notify_crew", "crew_notified", "crew")
NOTIFY_ENTRY_SPEED = DutyKind("notify_entry_speed", "crew_notified", "crew")
CREW_INSPECTION = DutyKind("crew_inspection", "crew_inspected", "crew_inspection")
REPORT_OVERLOAD = DutyKind("report_overload", "office_informed", "office", clauses.overload)
ANNOUNCE_PERMIT = DutyKind(
    "announce_permit", "permit_announced", "announcement", clauses.permit_announcement
)
INFORM = {role: DutyKind(f"inform_{role}", "informed", role, clauses.chain) for role in LINKS}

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


def crew_clause(case: AlarmFacts) -> str:
    return case.routes[0].crew_clause if case.routes else case.site.clauses.ready


def crew_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if case.at(RELEASE) == "free":
        return
    deadlines, state, teller = case.rules.deadlines, case.state, case.crew_tellers()[0]
    seconds = deadlines.crew + (0 if state.has_stood else deadlines.stop)
    terms = {"seconds": seconds, "clause": crew_clause(case)}
    told, entry = case.at(CREW) == "told", entry_conditions(case)
    yield NOTIFY_CREW.owed(case, teller, _for_the_crew(case, entry), met=told, **terms)
    if told and entry:
        # They were told before the train missed the station where entry is unrestricted.
        text = sentences(*entry)
        yield NOTIFY_ENTRY_SPEED.owed(case, teller, text, met=state.crew_knows_entry, **terms)
    overtaken = case.at(INSPECTION) == "complete" and not state.crew_verdict
    if case.must_stop and case.plan.crew_inspects and case.standing and not overtaken:
        text = msg("Record what the crew found, and whether the train may move.")
        text = sentences(text, BESIDE_THE_TRACK) if crew_is_on_the_open_line(case) else text
        clause = case.site.levels[case.plan.stopping_levels[0]].clause
        yield CREW_INSPECTION.owed(case, teller, text, clause=clause, met=bool(state.crew_verdict))


def _for_the_crew(case: AlarmFacts, entry: list[Text]) -> Text:
    if case.site.watches_axles:
        said = [msg("Tell the crew the axle and the defect.")]
    else:
        said = [msg("Tell the crew what was found, and where on the train.")]
    if case.must_stop and case.plan.crew_inspects:
        said += [msg("Tell them to inspect the vehicle on the spot, and to report what they find.")]
    routes = [] if case.state.has_stood else case.routes
    entering = {str(how.text): how.text for route in routes for how in route.entry}
    return sentences(*said, *entry, *entering.values())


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


def tell_all(case: AlarmFacts, text: Text) -> None:
    for party in (*case.holders(), *told_links(case)):
        case.tell(party, text)


def chain_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    earlier = 0.0
    for teller, link in chain(case):
        informed = case.at(LINKS[link.role]) == "informed"
        if case.at(DETECTION) == "dismissed" and not informed:
            continue
        seconds = earlier + getattr(case.rules.deadlines, link.role)
        yield INFORM[link.role].owed(
            case,
            teller,
            msg("Inform: {party}.", party=link.title),
            seconds=seconds,
            values={"party": link.role},
            met=informed,
            waiting=bool(earlier),
            keeps_deadline=True,
            call=link,
        )
        earlier = 0 if informed else seconds


def overload_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    if case.at(DETECTION) == "dismissed":
        return
    state = case.state
    if case.plan.report_overload:
        text = msg("Send the train's data to the exceptional-consignments office.")
        owner, told = case.owning_station(), state.office_told
        yield REPORT_OVERLOAD.owed(case, owner, text, met=told, call=CONSIGNMENTS_OFFICE)
    if not case.site.clauses.permit_announcement:
        return
    if state.ran_under_permit or (not case.held and guards.carries_a_permit(case)):
        text = msg("Announce to the next station that the train runs under an overload permit.")
        met = state.permit_announced or state.restriction_lifted
        yield ANNOUNCE_PERMIT.owed(case, case.holders()[0], text, met=met)
