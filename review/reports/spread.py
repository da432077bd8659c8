"""The two figures by which every report describes a set of times."""

from dataclasses import dataclass, field
from math import ceil
from statistics import median


@dataclass
class Spread:
    """Some durations, in seconds."""

    seconds: list[float] = field(default_factory=list, kw_only=True)

    @property
    def median(self) -> float | None:
        return round(median(self.seconds), 3) if self.seconds else None

    @property
    def p90(self) -> float | None:
        """By nearest rank, so it is always a time that really occurred."""
        return sorted(self.seconds)[ceil(len(self.seconds) * 9 / 10) - 1] if self.seconds else None
