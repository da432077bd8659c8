"""The keys and keywords of site, line and network files, in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from common.text import Argument, Text, joined, listed, msg, verbatim

WORDS = {
    "format": msg("file format"),
    "id": msg("identifier"),
    "name": msg("name"),
    "kind": msg("kind"),
    "equipment": msg("equipment"),
    "position": msg("position"),
    "stations": msg("stations"),
    "reporting_point": msg("reporting point"),
    "odd": msg("odd trains"),
    "even": msg("even trains"),
    "en": msg("in English"),
    "hu": msg("in Hungarian"),
    "clause": msg("clause cited"),
    "clauses": msg("clause cited for"),
    "reading": msg("reason for our reading"),
    "readings": msg("our reading"),
    "general": msg("general reading"),
    "value": msg("setting"),
    "levels": msg("level"),
    "directions": msg("trains concerned"),
    "categories": msg("train categories"),
    "except_categories": msg("excepted train categories"),
    "rank": msg("rank in strictness"),
    "meaning": msg("meaning"),
    "inspection": msg("inspection"),
    "crew_inspects": msg("the crew inspects"),
    "urgent": msg("urgent"),
    "stop": msg("the train is stopped"),
    "must_detach": msg("the vehicle must be detached"),
    "inspect_neighbours": msg("the neighbouring vehicles are inspected too"),
    "on_repeat": msg("level of a second alarm"),
    "limits": msg("limit"),
    "level": msg("level"),
    "quantity": msg("measured quantity"),
    "above": msg("lower bound, exclusive"),
    "at_least": msg("lower bound, inclusive"),
    "up_to": msg("upper bound, inclusive"),
    "below": msg("upper bound, exclusive"),
    "waivers": msg("exemption from the stop"),
    "when": msg("applies to"),
    "not_freight": msg("a train that is no freight train"),
    "traction_only": msg("findings on traction units only"),
    "permit": msg("a consignment with a permit"),
    "permits": msg("permits"),
    "report_overload": msg("the overload is reported"),
    "ladders": msg("list of stopping places"),
    "rungs": msg("stopping place"),
    "places": msg("places"),
    "at": msg("signal"),
    "station": msg("station"),
    "entry_signal": msg("entry signal"),
    "exit_signal": msg("exit signal"),
    "any_signal": msg("any signal"),
    "block_signals": msg("block signals"),
    "worked_by": msg("signals worked by"),
    "ordered_by": msg("order passed on by"),
    "conditions": msg("condition"),
    "entry": msg("how the train may enter"),
    "text": msg("wording"),
    "crew": msg("telling the crew"),
    "told_by": msg("told by"),
    "stopping_station": msg("the station that stops the train"),
    "line_dispatcher": msg("line dispatcher"),
    "regional_controller": msg("regional controller"),
    "line_permission_hold": msg("no line permission is asked"),
    "other_crews": msg("telling the other crews"),
    "technological_points": msg("technological point"),
    "choices": msg("choice"),
    "place": msg("place"),
    "stopped_at": msg("if stopped at"),
    "destination": msg("destination"),
    "designate_from": msg("the dispatcher chooses from"),
    "written_order": msg("written order"),
    "ready_first": msg("a ready report comes first"),
    "points": msg("points"),
    "speed_source": msg("source of the speed"),
    "official": msg("the railway's own wording"),
    "removal": msg("taking the detector out"),
    "before_hours": msg("hours that it may be out before a closure"),
    "refit_hours": msg("hours to refit it after a closure"),
    "gap_hours": msg("hours between closures for which it may stay out"),
    "tell_other_station": msg("the other station is told"),
    "chain": msg("the notification chain"),
    "identify": msg("identifying the train"),
    "ready": msg("the ready report"),
    "sheet": msg("the data sheet"),
    "permit_announcement": msg("announcing a permit"),
    "faults": msg("detector faults"),
    "chain_when_waived": msg("the chain is told of an alarm that stops nothing"),
    "ready_after_any_stop": msg("every stop needs a ready report"),
    "unknown_train_is_freight": msg("an unknown train counts as freight"),
    "suffixed_number_gives_direction": msg("a number with a suffix gives the direction"),
    "contradiction_unsettles_direction": msg("a doubtful direction stops both ways"),
    "exhausted_ladder": msg("after the last stopping place"),
    "named_by": msg("the next is named by"),
    "territory": msg("territory"),
    "km": msg("km"),
    "km_towards": msg("km towards"),
    "location_code": msg("location code"),
    "junction": msg("junction"),
    "detector": msg("detector"),
    "controller": msg("controlling station"),
    "terminus": msg("terminus"),
    "halts": msg("halt"),
    "also": msg("other spellings"),
    "handover": msg("duty handover"),
    "train_length_m": msg("train length in metres"),
    "axle_load_t": msg("axle load in tonnes"),
    "light_below_kg": msg("a vehicle is light below, in kg"),
    "check_in": msg("checking in"),
    "fault_book": msg("the fault book"),
    "maintenance": msg("maintenance"),
    "trailed_points": msg("trailed points"),
    "barrier": msg("the barrier"),
    "shunting": msg("shunting"),
    "shunting_outwards": msg("shunting outwards"),
    "shunting_by_hand": msg("shunting by hand"),
    "detachment": msg("detaching vehicles"),
    "securing": msg("securing vehicles"),
    "one_train": msg("one train on the line"),
    "authority": msg("the authority"),
    "request": msg("the request"),
    "departure": msg("departure"),
    "orders": msg("orders"),
    "arrival": msg("arrival"),
    "arrival_unseen": msg("an arrival that nobody saw"),
    "light_vehicles": msg("light vehicles"),
    "occupied_track": msg("an occupied track"),
    "spoken_authority": msg("a spoken authority"),
    "crew_leave": msg("the crew leaving"),
    "closure": msg("a track closure"),
    "events": msg("extraordinary events"),
    "check_in_both_ways": msg("drivers check in both ways"),
    "check_in_is_request": msg("a check-in counts as the request"),
    "terminus_check_in_holds_line": msg("a check-in at the terminus occupies the line"),
    "ready_before_authority": msg("an authority waits for the ready report"),
    "orders_before_authority": msg("an authority waits for the orders"),
    "shunting_excludes_trains": msg("shunting excludes trains"),
    "warn_other_workers": msg("other workers are warned"),
}
# Keys whose values may be keywords. Any other value is somebody's own text.
_WITH_KEYWORDS = ("at", "directions", "kind", "named_by", "told_by", "when")
_RAILWAY_POINTS = msg("the points")


class Statement(NamedTuple):
    path: tuple[str | int, ...]
    about: Text
    said: Argument


def values_in(node: Any, path: tuple[str | int, ...] = (), *about: Text) -> Iterator[Statement]:
    """Each value that is set, with what it is about."""
    if isinstance(node, BaseModel):
        for name, child in node:
            words = _RAILWAY_POINTS if (*path, name) == ("clauses", "points") else WORDS.get(name)
            # The network has differences of its own, and a text in a file has no arguments.
            if name not in ("network", "args"):
                yield from values_in(child, (*path, name), *about, words or verbatim(name))
    elif isinstance(node, dict) or (
        isinstance(node, list) and any(isinstance(child, BaseModel) for child in node)
    ):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node, start=1):
            one = joined([about[-1], verbatim(str(key))], " ")
            yield from values_in(child, (*path, key), *about[:-1], one)
    elif node not in (None, []):
        each = node if isinstance(node, list) else [node]
        yield Statement(
            path, joined(about, ", "), listed(in_plain_words(path[-1], one) for one in each)
        )


def in_plain_words(key: str | int, value: object) -> str | Text:
    if isinstance(value, bool):
        return msg("yes") if value else msg("no")
    return WORDS.get(str(value), str(value)) if key in _WITH_KEYWORDS else str(value)
