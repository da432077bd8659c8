"""The duties of taking an overloaded train to its technological point."""

from collections.abc import Iterator

from common.text import Text, msg
from rulebook.plans.wording import sentences
from states.alarm import clauses
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP, WRITTEN_ORDER
from states.core.duties import DutyKind, RequiredDuty
from states.core.parties import LINE_DISPATCHER, Party, station

DESIGNATE_POINT = DutyKind("designate_point", "point_designated", "written_order")
INFORM_POINT = DutyKind("inform_point", "point_informed", "written_order")
ISSUE_ORDER = DutyKind(
    "issue_written_order", "written_order_issued", "written_order", clauses.written_order
)
HAND_OVER_ORDER = DutyKind(
    "hand_over_written_order", "written_order_handed_over", "written_order", clauses.written_order
)
AUTHORISE_RUN = DutyKind("authorise_run", "run_authorised", "release", clauses.written_order)


def point_teller(case: AlarmFacts) -> Party:
    by_dispatcher = case.point_rule and case.point_rule.told_by == "line_dispatcher"
    return LINE_DISPATCHER if by_dispatcher else case.holders()[0]


def _for_the_point(case: AlarmFacts, point: str) -> Text:
    text = msg("Tell {point} that the overloaded train is coming.", point=point)
    network, stand = case.site.network, case.state.stand
    between = network and stand and network.stations_between(stand.place, point, case.headings[0])
    if not between:
        return text
    return sentences(
        text, msg("Tell the stations on its way too: {stations}.", stations=[*between])
    )


def point_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    duties, run = list(_on_the_way(case)), case.state.point_run
    yield from duties
    asked = any(duty.name == "inform_point" for duty in duties)
    if run and not asked and not case.is_in("detection", "dismissed"):
        # The train's arrival does not make up for the call, or for its record.
        text = msg("Record when {point} was told of the overloaded train.", point=run.place)
        told, call = not case.untold_point, station(run.place)
        yield INFORM_POINT.owed(case, run.teller, text, clause=run.clause, met=told, call=call)


def _on_the_way(case: AlarmFacts) -> Iterator[RequiredDuty]:
    rule, state, point = case.point_rule, case.state, case.point
    if not (rule and case.site.written_order and case.held):
        return
    overrun = not point and (state.stand or state.passed)
    if rule.designate_from or overrun or state.designated_point:
        text, met = (
            msg("Designate the technological point."),
            bool(state.designated_point and point),
        )
        yield DESIGNATE_POINT.owed(case, LINE_DISPATCHER, text, clause=rule.clause, met=met)
    if case.short_of_point and point and not case.running:
        text, told = _for_the_point(case, point), state.point_told == point
        teller, call = point_teller(case), station(point)
        yield INFORM_POINT.owed(case, teller, text, clause=rule.clause, met=told, call=call)
        yield from _written_order_duties(case, point)


def _written_order_duties(case: AlarmFacts, point: str) -> Iterator[RequiredDuty]:
    holder, progress = case.holders()[0], case.at(WRITTEN_ORDER)
    text = msg("Write the order for the run to {point}.", point=point)
    yield ISSUE_ORDER.owed(case, holder, text, met=progress != "none")
    if progress != "none":
        text = msg("Hand the written order to the crew, or have it read back.")
        yield HAND_OVER_ORDER.owed(case, holder, text, met=progress == "handed_over")
    if (moving := case.at(STOP) == "moving") or not case.refusals(STOP, "run_authorised"):
        text = sentences(msg("Send the train on to {point}.", point=point), *case.restrictions())
        yield AUTHORISE_RUN.owed(case, holder, text, met=moving)
