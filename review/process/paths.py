"""Which step followed which: the process map, and the variants of the whole procedure."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import pairwise

from pydantic import BaseModel

from review.process.reviewed import Reviewed
from review.reports.spread import Spread

_USUAL_LENGTH = 12


class EdgeRow(BaseModel):
    """One step directly after another. The times are the waits between them."""

    source: str
    target: str
    count: int
    median_s: float | None
    p90_s: float | None


@dataclass
class Variant(Spread):
    """The closed alarms that took the same steps in the same order, with how long each took."""

    steps: tuple[str, ...]
    with_breach: int = 0

    @property
    def count(self) -> int:
        return len(self.seconds)

    @property
    def id(self) -> str:
        return variant_id(self.steps)


@dataclass
class Process:
    alarms: int = 0
    still_open: int = 0
    # How often each step was taken, in the order in which the steps usually come.
    steps: dict[str, int] = field(default_factory=dict)
    # Both have the most frequent first.
    edges: list[EdgeRow] = field(default_factory=list)
    variants: list[Variant] = field(default_factory=list)


def steps_of(case: Reviewed) -> tuple[str, ...]:
    return tuple(step.name for step in case.ran.steps)


def variant_id(steps: tuple[str, ...]) -> str:
    return sha256(" ".join(steps).encode()).hexdigest()[:10]


def process(cases: Iterable[Reviewed]) -> Process:
    """An open alarm's steps are on the map. It has no variant yet."""
    found, taken, places = Process(), Counter[str](), Counter[str]()
    waits: dict[tuple[str, str], Spread] = defaultdict(Spread)
    variants: dict[tuple[str, ...], Variant] = {}
    for case in (case for case in cases if case.kind == "alarm"):
        steps, names = case.ran.steps, steps_of(case)
        found.alarms += 1
        found.still_open += not case.closed
        taken.update(names)
        # An open alarm's last step is not the procedure's last.
        length = len(names) if case.closed else max(len(names), _USUAL_LENGTH)
        for number, name in enumerate(names):
            places[name] += 1000 * number // length
        for one, other in pairwise(steps):
            waits[one.name, other.name].seconds.append((other.at - one.at) / 1000)
        if case.closed:
            variant = variants.get(names) or variants.setdefault(names, Variant(names))
            variant.seconds.append(steps[-1].at / 1000)
            variant.with_breach += bool(case.breaches)
    in_order = sorted(taken, key=lambda name: (name == "closed", places[name] / taken[name], name))
    found.steps = {name: taken[name] for name in in_order}
    edges = (
        EdgeRow(source=one, target=other, count=len(w.seconds), median_s=w.median, p90_s=w.p90)
        for (one, other), w in waits.items()
    )
    found.edges = sorted(edges, key=lambda edge: (-edge.count, edge.source, edge.target))
    found.variants = sorted(variants.values(), key=lambda variant: (-variant.count, variant.steps))
    return found
