"""What must be looked at for a train's findings."""

from collections.abc import Iterator

from common.names import fold
from rulebook.findings.alarm import Finding
from rulebook.rules.site import Site


def to_inspect(findings: list[Finding], site: Site) -> list[Finding]:
    """The findings, and one more for each further place. One with no place is the whole train."""
    further = [place for finding in findings for place in _beside(finding, site)]
    return [*findings, *_contested_vehicles(findings), *further]


def _beside(finding: Finding, site: Site) -> Iterator[Finding]:
    level = finding.level
    takes_neighbours = site.levels[level].inspect_neighbours
    if finding.whole_train or (takes_neighbours and finding.neighbours is None):
        yield Finding(level=level)
    elif takes_neighbours:
        for other in finding.neighbours or []:
            axles: list[int | None] = [*other.axles] or [None]
            yield from (Finding(level=level, axle=axle, vehicle=other.vehicle) for axle in axles)


def _contested_vehicles(findings: list[Finding]) -> Iterator[Finding]:
    """If one axle was put under two vehicles, its number does not tell which to inspect."""
    by_axle: dict[int, dict[str, Finding]] = {}
    for finding in findings:
        if finding.axle and finding.vehicle:
            by_axle.setdefault(finding.axle, {})[fold(finding.vehicle)] = finding
    for named in by_axle.values():
        if len(named) > 1:
            yield from (Finding(level=f.level, vehicle=f.vehicle) for f in named.values())
