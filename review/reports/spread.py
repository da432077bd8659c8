"""The two figures by which every report describes a set of times, and how one is spelt."""

from dataclasses import dataclass, field
from math import ceil
from statistics import median

from common.text import Text, verbatim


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


def duration(seconds: float | None) -> Text:
    """In units that read the same in English and Hungarian."""
    if seconds is None:
        return verbatim("–")
    if seconds < 59.5:
        return Text(en="{count} s").fill(count=f"{seconds:.{1 if seconds < 10 else 0}f}")
    minutes, rest = divmod(round(seconds), 60)
    return verbatim(
        f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
    )
