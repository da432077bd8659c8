"""The duties of taking an overloaded train to its technological point."""

from collections.abc import Iterator

from common.text import Text, listed, msg
from rulebook.plans.wording import sentences
from states.alarm.facts import AlarmFacts
from states.alarm.machines import STOP, WRITTEN_ORDER
from states.core.duties import RequiredDuty
from states.core.parties import LINE_DISPATCHER, Party, station


def point_teller(case: AlarmFacts) -> Party:
    by_dispatcher = case.point_rule and case.point_rule.told_by == "line_dispatcher"
    return LINE_DISPATCHER if by_dispatcher else case.holders()[0]


def _stations_on_the_way(case: AlarmFacts, point: str) -> Iterator[Text]:
    network, stand = case.site.network, case.state.stand
    if (
        network
        and stand
        and (names := network.stations_between(stand.place, point, case.headings[0]))
    ):
        yield msg("Tell the stations on its way too: {stations}.", stations=listed(names))


def point_duties(case: AlarmFacts) -> Iterator[RequiredDuty]:
    duties, run = list(_on_the_way(case)), case.state.point_run
    yield from duties
    asked = any(duty.name == "inform_point" for duty in duties)
    if run and not asked and not case.is_in("detection", "dismissed"):
        # The train's arrival does not make up for the call, or for its record.
        yield RequiredDuty(
            "inform_point",
            run.teller,
            case.rules.deadlines.written_order,
            msg("Record when {point} was told of the overloaded train.", point=run.place),
            run.clause,
            "point_informed",
            met=not case.untold_point,
            call=station(run.place),
        )


def _on_the_way(case: AlarmFacts) -> Iterator[RequiredDuty]:
    rule, order, state = case.point_rule, case.site.written_order, case.state
    if not (rule and order and case.held):
        return
    seconds, point = case.rules.deadlines.written_order, case.point
    overrun = not point and (state.stand or state.passed)
    if rule.designate_from or overrun or state.designated_point:
        yield RequiredDuty(
            "designate_point",
            LINE_DISPATCHER,
            seconds,
            msg("Designate the technological point."),
            rule.clause,
            "point_designated",
            met=bool(state.designated_point and point),
        )
    if not (case.short_of_point and point) or case.running:
        return
    holder, progress = case.holders()[0], case.at(WRITTEN_ORDER)
    yield RequiredDuty(
        "inform_point",
        point_teller(case),
        seconds,
        sentences(
            msg("Tell {point} that the overloaded train is coming.", point=point),
            *_stations_on_the_way(case, point),
        ),
        rule.clause,
        "point_informed",
        met=state.point_told == point,
        call=station(point),
    )
    yield RequiredDuty(
        "issue_written_order",
        holder,
        seconds,
        msg("Write the order for the run to {point}.", point=point),
        order.clause,
        "written_order_issued",
        met=progress != "none",
    )
    if progress != "none":
        yield RequiredDuty(
            "hand_over_written_order",
            holder,
            seconds,
            msg("Hand the written order to the crew, or have it read back."),
            order.clause,
            "written_order_handed_over",
            met=progress == "handed_over",
        )
    if (moving := case.at(STOP) == "moving") or not case.refusals(STOP, "run_authorised"):
        yield RequiredDuty(
            "authorise_run",
            holder,
            case.rules.deadlines.release,
            sentences(msg("Send the train on to {point}.", point=point), *case.restrictions()),
            order.clause,
            "run_authorised",
            met=moving,
        )
