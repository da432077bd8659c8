"""The rules of work on the line, and of its faults."""

from common.text import msg
from review.checker.line.facts import Data, LineView
from review.checker.line.trains import Why, sets_off


def _goes(facts: LineView, data: Data) -> bool:
    return data["type"] == "authorised" or ("train" in data and sets_off(facts, data))


def _moving(facts: LineView) -> Why:
    for number, train in facts.trains.items():
        if train.authority or train.running:
            yield msg("train {train} had the line.", train=number)


def shunting(facts: LineView, data: Data) -> Why:
    excludes = facts.line.readings.shunting_excludes_trains.value
    if data["type"] == "shunting_permitted":
        if data["towards_open_line"] or data["by_hand"]:
            yield msg("it was permitted towards the open line, or by hand.")
        if excludes and facts.at_terminus(data["place"]):
            yield from _moving(facts)
    elif excludes and _goes(facts, data):
        for permit in facts.open("shunting_permitted"):
            if facts.at_terminus(permit.data["place"]) and "shunting_ended" not in permit.steps:
                yield msg("train {train} went on before it had ended.", train=data["train"])


def securing(facts: LineView, data: Data) -> Why:
    if data["type"] != "authorised" or not facts.line.readings.shunting_excludes_trains.value:
        return
    loose = [p for p in facts.open("shunting_permitted") if "shunting_ended" in p.steps]
    if facts.at_terminus(data["towards"]):
        loose += [d for d in facts.open("vehicle_detached") if "detachment_secured" not in d.steps]
    if any(facts.at_terminus(matter.data["place"]) for matter in loose):
        yield msg("train {train} went on before that.", train=data["train"])


def detachment(facts: LineView, data: Data) -> Why:
    matter = facts.matter(data)
    if not matter or "securing_ordered" not in matter.steps:
        yield msg("the regional controller had given no order.")


def warning(facts: LineView, data: Data) -> Why:
    train = facts.train(data)
    others = ["work_permitted"] * facts.line.readings.warn_other_workers.value
    for permit in facts.open("maintenance_permitted", *others) if sets_off(facts, data) else []:
        if f"warned {permit.entry.seq}" not in train.said:
            text = msg("{name} was not warned of train {train}.")
            yield text.fill(name=permit.data["leader"], train=data["train"])


def closure_permit(facts: LineView, data: Data) -> Why:
    matter = facts.matter(data)
    if data["type"] == "closure_permitted":
        if not matter or matter.data["type"] != "closure_consented":
            yield msg("the line dispatcher had not consented.")
        yield from _moving(facts)
    elif not matter or "closure_permitted" not in matter.steps:
        yield msg("work began without the controller's permit.")


def closed_line(facts: LineView, data: Data) -> Why:
    closures = [c for c in facts.open("closure_consented") if c.steps]
    if _goes(facts, data) and (closures or facts.open("line_obstructed")):
        yield msg("train {train} went on before it had ended.", train=data["train"])


def points(facts: LineView, data: Data) -> Why:
    faults = facts.faults("points", "trailed_points")
    if _goes(facts, data) and faults:
        yield msg("train {train} went on before that.", train=data["train"])
    extended = facts.matter(data) if data["type"] == "permit_extended" else None
    permit = extended.data if extended else data
    if permit["type"] == "shunting_permitted":
        elsewhere = "junction" if facts.at_terminus(permit["place"]) else "terminus"
        if any(facts.line.side_of(fault.data["place"]) != elsewhere for fault in faults):
            yield msg("shunting was permitted before that (our reading).")
