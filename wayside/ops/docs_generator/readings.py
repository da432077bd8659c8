"""The page of readings: every place where a site file holds our choice, not the railway's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rulebook.rules.site import ExhaustedLadder, Rule, Scoped, Site, Switch, rules_in

_INTRODUCTION = """\
# Readings

Where an instruction is silent or ambiguous, Wayside takes the safe side. The railway should confirm
these choices, or change them in the [site file](../administrator/sites.md), where `waivers[4]` is
the fourth `[[waivers]]` table. There are more for
[alarms](../operator/alarms.md#our-own-choices),
[precautions](../operator/alarms.md#the-moving-train) and
[the branch line](../operator/branch-line.md#our-readings).
"""

Found = tuple[str, Rule]


def readings_page(sites: Mapping[str, Site]) -> str:
    found = {
        name: [(path, rule) for path, rule in rules_in(site) if rule.reading]
        for name, site in sorted(sites.items())
    }
    shared = [
        reading
        for reading in next(iter(found.values()), [])
        if reading[0].startswith("general.") and all(reading in each for each in found.values())
    ]
    lines = [_INTRODUCTION, *_section("Every site", shared)]
    for name, readings in found.items():
        own = [reading for reading in readings if reading not in shared]
        lines += _section(f"{sites[name].name} (`{name}`)", own)
    return "\n".join(lines)


def _section(heading: str, readings: Iterable[Found]) -> Iterator[str]:
    settings: dict[str, list[str]] = defaultdict(list)
    for path, rule in readings:
        text = " ".join(str(rule.reading).split())
        clause = "" if rule.clause == "our reading" else f" ({rule.clause})"
        settings[text + clause].append(_setting(path, rule))
    if settings:
        yield f"## {heading}\n"
        yield from (f"- {text} Set in {', '.join(each)}." for text, each in settings.items())
        yield ""


def _setting(path: str, rule: Rule) -> str:
    if isinstance(rule, Switch):
        return f"`{path}.value = {str(rule.value).lower()}`"
    if isinstance(rule, ExhaustedLadder):
        return f'`{path}.named_by = "{rule.named_by}"`'
    if isinstance(rule, Scoped):
        trains = f"; {rule.directions[0]} trains" if len(rule.directions) == 1 else ""
        return f"`{path}` ({', '.join(rule.levels)}{trains})"
    return f"`{path}`"
