"""A site's rules in plain words, for checking them against the instruction."""

from collections.abc import Iterator

from rulebook.findings.quantities import QUANTITIES
from rulebook.instructions.citations import cited
from rulebook.plans.wording import WORDS, rung_notes, where
from rulebook.rules.site import Limit, Rule, Scoped, Site, Switch

_WAIVED_WHEN = {
    "not_freight": "the train is not freight",
    "traction_only": "all are on traction units",
    "permit": "the wagon has permit",
}


def summary(site: Site) -> Iterator[str]:
    yield f"{site.name} ({site.id})"
    yield f"{site.equipment}, {site.position}"
    sections = {
        "Reporting point": _reporting_point(site),
        "Levels, strictest first": _levels(site),
        "Limits": _limits(site),
        "No stop when": _waivers(site),
        "Where to stop": _ladders(site),
        "Entry and crew": _entry_and_crew(site),
        "Technological points": _technological_points(site),
        "Removal for track closures": _removal(site),
        "Where no text speaks": _general(site),
    }
    for heading, section in sections.items():
        yield f"\n{heading}"
        yield from (f"  {line}" for line in list(section) or ["No rule."])


def _stated(rule: Rule, words: object) -> Iterator[str]:
    scope = ""
    if isinstance(rule, Scoped):
        only = f", {rule.directions[0]} trains" if len(set(rule.directions)) == 1 else ""
        scope = f"{', '.join(rule.levels)}{only}: "
    yield f"{scope}{words}".rstrip() + f" [{cited(rule.clause)}]"
    if rule.reading:
        yield f"  Our reading: {rule.reading}"


def _reporting_point(site: Site) -> Iterator[str]:
    point = site.reporting_point
    by_direction = f"{point.odd} for odd trains, {point.even} for even"
    return _stated(point, point.odd if point.odd == point.even else by_direction)


def _levels(site: Site) -> Iterator[str]:
    for code in site.by_rank(site.levels):
        level = site.levels[code]
        meaning = f" ({level.meaning})" if level.meaning else ""
        demands = {
            "urgent": level.urgent,
            "only passed on, no stop": not level.stop,
            "the crew inspects on the spot": level.crew_inspects,
            "inspection required": level.inspection,
            "no inspection required": level.stop and not level.inspection,
            "of the neighbouring vehicles too": level.inspect_neighbours,
            "the vehicle must be detached": level.must_detach,
            f"a second alarm is {level.on_repeat}": level.on_repeat,
        }
        yield from _stated(level, f"{code}{meaning}: {'; '.join(d for d in demands if demands[d])}")


def _limits(site: Site) -> Iterator[str]:
    if not site.limits:
        yield "None: the detector's own levels are taken."
    for limit in site.limits:
        yield from _stated(limit, f"{limit.level}: {_band(limit)}")


def _band(limit: Limit) -> str:
    words, unit, _ = QUANTITIES[limit.quantity]
    text = f"{words} {'at least' if limit.above is None else 'above'} {limit.start}{unit}"
    if limit.end is not None:
        text += f", {'below' if limit.up_to is None else 'up to and including'} {limit.end}{unit}"
    if limit.categories or limit.except_categories:
        named = ", ".join(limit.categories or limit.except_categories)
        text += f"; {'only' if limit.categories else 'except'} for {named}"
    return text


def _waivers(site: Site) -> Iterator[str]:
    for waiver in site.waivers:
        words = f"{_WAIVED_WHEN[waiver.when]} {' or '.join(waiver.permits)}".rstrip()
        told = "; the exceptional-consignments office is told" if waiver.report_overload else ""
        yield from _stated(waiver, words + told)


def _ladders(site: Site) -> Iterator[str]:
    for ladder in site.ladders:
        yield from _stated(ladder, "")
        for number, rung in enumerate(ladder.rungs, start=1):
            yield f"  {number}. {where(rung)}"
            yield from (f"     {note}" for note in rung_notes(rung))


def _entry_and_crew(site: Site) -> Iterator[str]:
    for entry in site.entry:
        yield from _stated(entry, entry.text)
    if hold := site.line_permission_hold:
        yield from _stated(hold, "Ask for no line permission.")
    for notice in site.crew:
        tellers = " or ".join(str(WORDS.get(name, name)) for name in notice.told_by)
        yield from _stated(notice, f"The crew is told by {tellers}.")
    if rule := site.other_crews:
        yield from _stated(rule, "Block signals stay at Stop until the other crews are told.")


def _technological_points(site: Site) -> Iterator[str]:
    for rule in site.technological_points:
        choices = [
            choice.place
            + (f" if stopped at {' or '.join(choice.stopped_at)}" if choice.stopped_at else "")
            + (f" if bound for {choice.destination}" if choice.destination else "")
            for choice in rule.choices
        ]
        if rule.designate_from:
            choices.append(f"the line dispatcher's choice of {', '.join(rule.designate_from)}")
        yield from _stated(rule, ", else ".join(choices))
    if order := site.written_order:
        yield from _stated(order, f"Written order, with the speed from {order.speed_source}:")
        yield from (f"  {number}. {point}" for number, point in enumerate(order.points, start=1))
        needed = "A" if order.ready_first.value else "No"
        yield from _stated(order.ready_first, f"{needed} ready report is needed before that run.")


def _removal(site: Site) -> Iterator[str]:
    if rule := site.removal:
        told = "; the other station is told" if rule.tell_other_station else ""
        yield from _stated(
            rule,
            f"Out at most {rule.before_hours} h before, back within {rule.refit_hours} h, "
            f"may stay out over a gap under {rule.gap_hours} h{told}",
        )


def _general(site: Site) -> Iterator[str]:
    for name, rule in site.general:
        value = str(rule.value).lower() if isinstance(rule, Switch) else rule.named_by
        yield from _stated(rule, f"{name} = {value}")
