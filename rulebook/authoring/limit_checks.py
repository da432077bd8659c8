"""Holes and overlaps between a site's limits. Neither keeps the site from loading."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import combinations, pairwise

from rulebook.findings.quantities import QUANTITIES
from rulebook.rules.site import Limit, Quantity, Site

Numbered = list[tuple[int, Limit]]


def holes(site: Site) -> list[str]:
    """Values that give no level although a lower value gives one."""
    found: dict[str, list[str]] = {}
    for trains, quantity, limits in _groups(site):
        # A mean is never more than the heaviest axle, so that axle's limit covers it too.
        covering = [x for _, x in limits if x.quantity == quantity or _covers_mean(x, quantity)]
        own = [limit for limit in covering if limit.quantity == quantity]
        for span in _uncovered(covering, min((limit.start for limit in own), default=None)):
            found.setdefault(f"limits: a hole in {quantity}: {span} gives no level", []).append(
                trains
            )
    return _for_whom(found, site)


def remarks(site: Site) -> list[str]:
    """What may be meant, but is often a slip."""
    found: dict[str, list[str]] = {}
    for trains, quantity, limits in _groups(site):
        own = [(number, limit) for number, limit in limits if limit.quantity == quantity]
        for text in _overlaps(own) if own else [f"limits: there is none on {quantity}"]:
            found.setdefault(text, []).append(trains)
    return [*_for_whom(found, site), *_unreached(site)]


def _groups(site: Site) -> Iterator[tuple[str, Quantity, Numbered]]:
    """For each category of train and each quantity in use, the limits that the train gets."""
    for trains, limits in _by_category(site).items():
        for quantity in dict.fromkeys(limit.quantity for limit in site.limits):
            yield trains, quantity, limits


def _by_category(site: Site) -> dict[str, Numbered]:
    numbered = list(enumerate(site.limits, start=1))
    found = {
        name: [(n, x) for n, x in numbered if x.is_for(name)] for name in site.named_categories()
    }
    others = [(number, limit) for number, limit in numbered if not limit.categories]
    if not found or (any(limit.except_categories for _, limit in others) and not site.categories):
        found["other trains"] = others
    return found


def _for_whom(found: dict[str, list[str]], site: Site) -> list[str]:
    everyone = len(_by_category(site))
    return [
        text if len(trains) == everyone else f"{text} (for {', '.join(trains)})"
        for text, trains in found.items()
    ]


def _covers_mean(limit: Limit, quantity: Quantity) -> bool:
    return quantity == "mean_axle_load_t" and limit.quantity == "axle_load_t" and limit.end is None


def _probes(limits: list[Limit]) -> Iterator[tuple[Decimal, Decimal, Decimal | None]]:
    """Each edge and each span between edges, as a value in it, its start and its end."""
    edges = sorted({e for limit in limits for e in (limit.start, limit.end) if e is not None})
    for low, high in pairwise([*edges, None]):
        assert low is not None
        yield low, low, low
        yield (low + 1 if high is None else (low + high) / 2), low, high


def _uncovered(limits: list[Limit], lowest: Decimal | None) -> Iterator[str]:
    if lowest is None:
        return
    unit, spans = QUANTITIES[limits[0].quantity].unit, list[list[Decimal | None]]()
    in_hole = False
    for value, low, high in _probes(limits):
        missed = value > lowest and not any(limit.contains(value) for limit in limits)
        if missed and in_hole:
            spans[-1][1] = high
        elif missed:
            spans.append([low, high])
        in_hole = missed
    for start, end in spans:
        if end is None:
            yield f"a value above {start}{unit}"
        else:
            yield (
                f"exactly {start}{unit}" if start == end else f"a value from {start} to {end}{unit}"
            )


def _overlaps(limits: Numbered) -> Iterator[str]:
    for (first, one), (second, other) in combinations(limits, 2):
        shared = (
            low for v, low, _ in _probes([one, other]) if one.contains(v) and other.contains(v)
        )
        if (start := next(shared, None)) is not None:
            yield (
                f"limits[{first}] and limits[{second}] overlap: {one.quantity} from {start}"
                f"{QUANTITIES[one.quantity].unit} gives both {one.level} and {other.level}"
            )


def _unreached(site: Site) -> Iterator[str]:
    """With no limits at all, the detector is plainly meant to name the levels itself."""
    reached = {limit.level for limit in site.limits}
    for code in reversed(site.by_rank(site.levels)):
        if site.limits and code not in reached:
            yield f"levels.{code}: no limit reaches it, so only the detector itself can give it"
        elif second := site.levels[code].on_repeat:
            reached.add(second)
