"""The rules of a branch line.

The journal is read once, in order. Each report is judged by the facts just before it, and by the
line file that was in force then. A rule gets one verdict for each breach, or else one in all.
"""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from common.names import find
from common.text import Text, msg
from review.checker.entries import AnyEntry
from review.checker.line import trains, works
from review.checker.line.facts import Data, LineView
from review.checker.record import Record
from review.checker.verdicts import Outcome, Verdict

# A line runs for years, so a rule that was followed shows only its latest proof.
PROOF_KEPT = 5


class LineCheck(NamedTuple):
    title: Text
    # Where the line file gives its clause.
    clause: str
    # The types of report that it judges, separated by spaces.
    reports: str
    check: Callable[[LineView, Data], Iterator[Text]]


_MOVES = "departed arrived"
_GOES = f"authorised {_MOVES}"

LINE_RULES = {
    "line_check_in": LineCheck(
        msg("The driver checked in first"), "clauses.check_in", "authorised", trains.check_in
    ),
    "line_request": LineCheck(
        msg("Authority from the terminus was asked for"),
        "clauses.request",
        "authorised",
        trains.request,
    ),
    "line_witness": LineCheck(
        msg("An authority that needs proof had a witness"),
        "clauses.request",
        "authorised",
        trains.witness,
    ),
    "line_one_train": LineCheck(
        msg("One train at a time"), "clauses.one_train", _GOES, trains.one_train
    ),
    "line_authority": LineCheck(
        msg("Trains moved on authority"), "clauses.authority", _MOVES, trains.authority
    ),
    "line_limits": LineCheck(
        msg("Length and axle load were within the limits"),
        "limits.train_length_m.clause",
        _GOES,
        trains.limits,
    ),
    "line_light_vehicle": LineCheck(
        msg("A light vehicle had its order, and reported"),
        "clauses.light_vehicles",
        _GOES,
        trains.light_vehicle,
    ),
    "line_occupied_track": LineCheck(
        msg("An occupied track was entered only as allowed"),
        "clauses.occupied_track",
        "authorised",
        trains.occupied_track,
    ),
    "line_spoken_authority": LineCheck(
        msg("Spoken authority was given at a calling-on or failed signal"),
        "clauses.spoken_authority",
        _MOVES,
        trains.spoken_authority,
    ),
    "line_arrival_report": LineCheck(
        msg("The driver reported the arrival"), "clauses.arrival", "arrived", trains.arrival_report
    ),
    "line_ready_report": LineCheck(
        msg("The ready report was complete"),
        "clauses.ready",
        "ready authorised",
        trains.ready_report,
    ),
    "line_crew_leave": LineCheck(
        msg("Crews left their trains only with permission"),
        "clauses.crew_leave",
        "crew_absent crew_leave_permitted authorised",
        trains.crew_leave,
    ),
    "line_stopped_for_order": LineCheck(
        msg("A train stood while a safety order was dictated"),
        "clauses.orders",
        "order_dictated read_back",
        trains.stopped_for_order,
    ),
    "line_order_given": LineCheck(
        msg("Orders were handed over or read back"), "clauses.orders", _GOES, trains.order_given
    ),
    "line_handover": LineCheck(
        msg("Written orders were handed over at a staffed station"),
        "handover.clause",
        "order_handed_over",
        trains.handover,
    ),
    "line_shunting": LineCheck(
        msg("Shunting kept to its conditions"),
        "clauses.shunting",
        f"shunting_permitted {_GOES}",
        works.shunting,
    ),
    "line_securing": LineCheck(
        msg("Vehicles were reported secured"),
        "clauses.securing",
        "authorised shunting_ended vehicles_secured",
        works.securing,
    ),
    "line_detachment": LineCheck(
        msg("Detached vehicles were secured on an order"),
        "clauses.detachment",
        "detachment_secured",
        works.detachment,
    ),
    "line_worker_warned": LineCheck(
        msg("Workers were warned of each train"), "clauses.maintenance", _MOVES, works.warning
    ),
    "line_closure_permit": LineCheck(
        msg("A closure had consent and a permit"),
        "clauses.closure",
        "closure_permitted closure_started line_obstructed",
        works.closure_permit,
    ),
    "line_closed": LineCheck(
        msg("No train ran during a closure"), "clauses.closure", _GOES, works.closed_line
    ),
    "line_points": LineCheck(
        msg("Faulty points were cleared up first"),
        "clauses.points",
        f"shunting_permitted permit_extended {_GOES}",
        works.points,
    ),
}

_BOOKS = LineCheck(
    msg("The controller's books were kept"), "clauses.fault_book", "", lambda *_: iter(())
)


def judge(record: Record) -> Iterator[Verdict]:
    facts = LineView(record)
    rules = LINE_RULES | {"line_books": _BOOKS}
    proof: dict[str, list[AnyEntry]] = {name: [] for name in rules}
    broken: set[str] = set()
    for entry in record.entries:
        for name, reasons in _findings(facts, entry) if entry.kind == "report" else ():
            proof[name] = [*proof[name][1 - PROOF_KEPT :], entry]
            for why in reasons:
                broken.add(name)
                text = msg("{rule}: {why}", rule=rules[name].title, why=why)
                clause = _clause_broken(facts, name, rules[name], entry.data)
                yield Verdict(name, "breach", clause, text, (entry,))
        facts.learn(entry)
    for name, rule in rules.items():
        if name not in broken:
            outcome: Outcome = "met" if proof[name] else "not_needed"
            yield Verdict(name, outcome, _clause(facts, rule), rule.title, tuple(proof[name]))


def _findings(facts: LineView, entry: AnyEntry) -> Iterator[tuple[str, list[Text]]]:
    type, station = entry.data["type"], facts.line.controller.station
    reports = [entry.data]
    if type in _MOVES.split() and facts.needs_no_authority(entry.data):
        # It may set off whenever it could have been authorised.
        reports.append(_as_authorised(facts, entry.data))
    for name, rule in LINE_RULES.items():
        if judged := [data for data in reports if data["type"] in rule.reports.split()]:
            reasons = {str(why): why for data in judged for why in rule.check(facts, data)}
            yield name, list(reasons.values())
    books = [entry.logbook, *[entry.fault_book] * type.startswith("fault_")]
    kept = all(find(station, book) for book in books)
    yield "line_books", [] if kept else [msg("an entry is missing from them.")]


def _as_authorised(facts: LineView, data: Data) -> Data:
    usual = dict.fromkeys(("proof_required", "track_occupied", "poor_visibility"), False)
    return usual | data | {"type": "authorised", "towards": facts.line.terminus.name}


def _clause_broken(facts: LineView, name: str, rule: LineCheck, data: Data) -> str:
    """The clause on asking for the line is about the way back from the terminus alone."""
    if name == "line_authority":
        train = facts.train(data)
        if train.side == "junction" or (train.side == "open_line" and train.outwards):
            return facts.line.clauses.departure
    return _clause(facts, rule)


def _clause(facts: LineView, rule: LineCheck) -> str:
    return str(attrgetter(rule.clause)(facts.line))
