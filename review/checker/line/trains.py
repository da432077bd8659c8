"""The rules of running trains. Each yields why a report breaks it, judged by the facts before."""

from collections.abc import Iterator

from common.names import find
from common.text import Text, decimal, msg
from review.checker.line.facts import Data, LineView

Why = Iterator[Text]


def sets_off(facts: LineView, data: Data) -> bool:
    """An arrival stands for a departure that was not recorded."""
    return data["type"] == "departed" or (_arrives(facts, data) and not facts.train(data).running)


def _arrives(facts: LineView, data: Data) -> bool:
    """A repeated report of an arrival is none."""
    if data["type"] != "arrived":
        return False
    train = facts.train(data)
    there = train.entered and train.side == "terminus" and facts.at_terminus(data["place"])
    return not there or bool(data["incomplete"])


def check_in(facts: LineView, data: Data) -> Why:
    train = facts.train(data)
    needed = train.side != "junction" or facts.line.readings.check_in_both_ways.value
    if needed and "checked_in" not in train.said:
        yield msg("train {train} had not checked in.", train=data["train"])


def request(facts: LineView, data: Data) -> Why:
    train = facts.train(data)
    calls = {"requested", *["checked_in"] * facts.line.readings.check_in_is_request.value}
    if train.side == "terminus" and not calls & train.said:
        yield msg("train {train} had not asked.", train=data["train"])


def witness(facts: LineView, data: Data) -> Why:
    needed = data["proof_required"] or "proof_required" in facts.train(data).said
    if needed and "witness" not in data:
        yield msg("no witness is named for train {train}.", train=data["train"])


def one_train(facts: LineView, data: Data) -> Why:
    train, others = facts.train(data), facts.on_line(but=data["train"])
    if data["type"] == "authorised":
        outwards = facts.at_terminus(data["towards"])
        helped = others.get(data.get("assists", ""))
        if helped and helped.failed and _has_order(facts, data, "assistance"):
            nearer = facts.between(helped) if train.side == "junction" else others
            others = {n: o for n, o in others.items() if n in nearer or not o.failed}
            others.pop(data["assists"], None)
        still = not any(other.authority or other.running for other in others.values())
        if train.entered and not outwards and still and "witness" in data:
            text = msg("train {train} was sent towards train {other}.", train=data["train"])
            yield from (text.fill(other=number) for number in facts.between(train))
            return
        if outwards and facts.line.readings.terminus_check_in_holds_line.value:
            others |= {
                number: other
                for number, other in facts.trains.items()
                if other.side == "terminus" and "checked_in" in other.said and not other.entered
            }
    elif train.authority or not sets_off(facts, data):
        return
    for number in others:
        yield msg("train {train} met train {other} on the line.", train=data["train"], other=number)


def authority(facts: LineView, data: Data) -> Why:
    train = facts.train(data)
    astray = _arrives(facts, data) and facts.at_terminus(data["place"]) != train.outwards
    unauthorised = sets_off(facts, data) and not facts.needs_no_authority(data)
    if astray if train.authority or train.unasked else unauthorised:
        yield msg("train {train} moved without it.", train=data["train"])


def limits(facts: LineView, data: Data) -> Why:
    retreats = facts.train(data).side == "open_line" and not facts.at_terminus(
        data.get("towards", "")
    )
    if retreats or not (data["type"] == "authorised" or sets_off(facts, data)):
        return
    figures, most = facts.figures(data), facts.line.limits
    for name, limit in (("length_m", most.train_length_m), ("axle_load_t", most.axle_load_t)):
        if figures.get(name, 0) > limit.value:
            text = msg("train {train} had {given}, over {most}.", train=data["train"])
            yield text.fill(given=decimal(figures[name]), most=decimal(limit.value))


def light_vehicle(facts: LineView, data: Data) -> Why:
    if not facts.is_light(data):
        return
    starts = sets_off(facts, data) and facts.train(data).side != "open_line"
    if (starts or data["type"] == "authorised") and not _has_order(facts, data, "light_vehicle"):
        yield msg("{train} had no written order.", train=data["train"])
    if data["type"] == "arrived":
        unreported = starts or "exit_owed" in facts.train(data).said
        if data["known_from"] != "driver" or unreported:
            yield msg("its driver did not report both the exit and the arrival.")


def occupied_track(facts: LineView, data: Data) -> Why:
    outwards = facts.at_terminus(data["towards"])
    helped = facts.trains.get(data.get("assists", ""))
    if data["track_occupied"] or (outwards and helped and helped.side == "terminus"):
        if data["poor_visibility"]:
            yield msg("train {train} was let in in poor visibility.", train=data["train"])
        if outwards and not _has_order(facts, data, "assistance"):
            yield msg("{train} had no written order.", train=data["train"])


def spoken_authority(facts: LineView, data: Data) -> Why:
    train = facts.train(data)
    if not train.authority:
        return

    def broken(signal: str, terminus: bool) -> bool:
        return any(facts.at_terminus(f.data["place"]) == terminus for f in facts.faults(signal))

    aspect, passed = train.authority.data.get("aspect"), []
    if sets_off(facts, data) and train.side != "open_line":
        doubtful = aspect != "clear" if aspect else broken("exit_signal", train.side == "terminus")
        passed += ["exit_signal"] * doubtful
    if data["type"] == "arrived" and broken("entry_signal", train.outwards):
        passed.append("entry_signal")
    if any(f"spoken {signal}" not in train.said for signal in passed):
        yield msg("train {train} passed the signal without it.", train=data["train"])


def arrival_report(facts: LineView, data: Data) -> Why:
    needed = facts.at_terminus(data["place"]) or facts.faults("interlocking")
    if needed and not (data["known_from"] == "driver" and "at" in data):
        yield msg("train {train} has no driver's report with the time.", train=data["train"])


def ready_report(facts: LineView, data: Data) -> Why:
    if data["type"] == "ready":
        if data["method"] == "phone" and {"place", "at", "contact", "train_data"} - set(data):
            yield msg("the call about train {train} left something out.", train=data["train"])
    elif facts.line.readings.ready_before_authority.value:
        train = facts.train(data)
        if train.side == "terminus" and "ready" not in train.said:
            yield msg("train {train} was not reported ready.", train=data["train"])


def crew_leave(facts: LineView, data: Data) -> Why:
    if data["type"] == "crew_absent":
        yield msg("the crew of train {train} had no permission.", train=data["train"])
    elif data["type"] == "authorised" and facts.train(data).said & _AWAY:
        yield msg("train {train} got authority while its crew was away.", train=data["train"])


_AWAY = {"crew_absent", "crew_leave_permitted"}


def stopped_for_order(facts: LineView, data: Data) -> Why:
    matter = facts.matter(data)
    order = data if data["type"] == "order_dictated" else matter and matter.data
    if order and not order.get("routine") and facts.train(order).running:
        yield msg("train {train} was moving.", train=order["train"])


def order_given(facts: LineView, data: Data) -> Why:
    goes = data["type"] == "authorised" or (sets_off(facts, data) and facts.train(data).authority)
    counts = facts.line.readings.orders_before_authority.value
    if goes and counts and facts.orders(data["train"], given=False):
        yield msg("train {train} went on before that.", train=data["train"])


def handover(facts: LineView, data: Data) -> Why:
    line = facts.line
    staffed = find(data["place"], line.staffed_stations)
    if not staffed and line.side_of(data["place"]) != "junction":
        yield msg("nobody is on duty at {place}.", place=data["place"])


def _has_order(facts: LineView, data: Data, purpose: str) -> bool:
    return any(order.data["purpose"] == purpose for order in facts.orders(data["train"], True))
