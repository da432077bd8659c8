"""What a change to the rules does, in plain words. Nothing that differs is left out."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from pydantic import BaseModel

from common.fields import DIRECTIONS
from common.text import Argument, Text, decimal, joined, listed, msg
from rulebook.authoring.field_words import values_in
from rulebook.findings.quantities import QUANTITIES
from rulebook.plans.wording import rung_notes, where
from rulebook.rules.network import Network
from rulebook.rules.rule_set import NETWORK, Item, RuleSet, parse
from rulebook.rules.site import Limit, Rung, Site

NOTHING = msg("none")
TRAINS = {"odd": msg("odd trains"), "even": msg("even trains")}

# By a stable key: what the rule is about, and what it says.
Statements = dict[tuple[object, ...], tuple[Argument, Argument]]

_SHOWN_OF_NEW = ("limit", "ladder", "reporting", "waivers", "line")


def title_of(item: Item) -> Text:
    kind, _, id = item.partition("/")
    if kind == NETWORK:
        return msg("The network")
    return msg("Detector {id}", id=id) if kind == "site" else msg("Branch line {id}", id=id)


def differences(before: RuleSet, after: RuleSet) -> Iterator[Text]:
    for item in before.texts | after.texts:
        old, new = (rules.texts.get(item) for rules in (before, after))
        if old != new:
            for text in _of_item(item, old, new):
                yield msg("{part}: {state}", part=title_of(item), state=text)


def _of_item(item: Item, old_text: str | None, new_text: str | None) -> Iterator[Text]:
    old, new = (text and parse(item, text, item) for text in (old_text, new_text))
    if not new:
        yield (
            msg("is removed. Messages and reports for it will be refused.")
            if item != NETWORK
            else msg("is removed.")
        )
        return
    state: Callable[[Any], Statements] = (
        _of_site if isinstance(new, Site) else _of_network if item == NETWORK else _fields
    )
    if not old:
        yield msg("is new.")
        for key, (about, said) in state(new).items():
            if key[0] in _SHOWN_OF_NEW or (key[0], key[-1]) == ("levels", "stop"):
                yield msg("{part}: {state}", part=about, state=said)
        return
    were, are = state(old), state(new)
    # The words for limits and ladders leave out how the file arranges them.
    if old != new and were == are and item != NETWORK:
        were, are = _fields(old), _fields(new)
    for key in were | are:
        if were.get(key) != are.get(key):
            yield msg(
                "{what}: was {before}; becomes {after}.",
                what=(were | are)[key][0],
                before=were[key][1] if key in were else NOTHING,
                after=are[key][1] if key in are else NOTHING,
            )


def _of_site(site: Site) -> Statements:
    said: Statements = {}
    for level, quantity in dict.fromkeys((x.level, x.quantity) for x in site.limits):
        bands = [_band(x) for x in site.limits if (x.level, x.quantity) == (level, quantity)]
        words = Text(en=QUANTITIES[quantity].words)
        about = msg("the limit for {level} on {quantity}", level=level, quantity=words)
        said["limit", level, quantity] = about, listed(bands)
    for ladder in site.ladders:
        stops = _cited(joined(map(_rung, ladder.rungs), " → "), ladder.clause)
        for level, way in product(ladder.levels, ladder.directions):
            about = msg("where {trains} stop at {level}", trains=TRAINS[way], level=level)
            said["ladder", level, way] = about, stops
    for way in DIRECTIONS:
        about = msg("the reporting point for {trains}", trains=TRAINS[way])
        said["reporting", way] = about, site.reporting_points(way)[0]
    said["stations",] = msg("its stations"), listed(site.stations)
    for path, field in _fields(site).items():
        worded = path[0] in ("limits", "ladders", "stations") or path[-1] in DIRECTIONS
        if "reading" in path or not worded:
            said[path] = field
    return said


def _rung(rung: Rung) -> Text:
    if not (notes := list(rung_notes(rung))):
        return where(rung)
    return msg("{what} ({details})", what=where(rung), details=joined(notes, " "))


def _band(limit: Limit) -> Text:
    unit = QUANTITIES[limit.quantity].unit
    bounds = (
        (msg("above {value}{unit}"), limit.above),
        (msg("at least {value}{unit}"), limit.at_least),
        (msg("up to {value}{unit}"), limit.up_to),
        (msg("below {value}{unit}"), limit.below),
    )
    parts = [text.fill(value=decimal(at), unit=unit) for text, at in bounds if at is not None]
    if limit.categories:
        parts.append(msg("only for {categories}", categories=listed(limit.categories)))
    if limit.except_categories:
        parts.append(msg("except for {categories}", categories=listed(limit.except_categories)))
    return _cited(joined(parts, ", "), limit.clause)


def _cited(text: Text, clause: str) -> Text:
    return Text(en="{text} [{clause}]", args={"text": text, "clause": clause})


def _of_network(network: Network) -> Statements:
    said: Statements = {}
    for line in network.lines:
        about = msg("the line from {first} to {last}", first=line[0], last=line[-1])
        twins = sum(key[1:3] == (line[0], line[-1]) for key in said)
        said["line", line[0], line[-1], twins] = about, " – ".join(line)
    for name, place in network.places.items():
        facts = (
            Text(en="{a} {b}").fill(a=about, b=value)
            for path, about, value in values_in(place)
            if path != ("kind",) or place.kind != "station"
        )
        said["place", name] = name, listed(facts) or NOTHING
    return said


def _fields(rules: BaseModel) -> Statements:
    return {path: (about, said) for path, about, said in values_in(rules)}
