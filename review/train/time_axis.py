"""A time axis that shortens long quiet stretches, or an inspection would squeeze out the stop."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime
from itertools import accumulate, pairwise

from common.language import Render
from common.text import LOCAL_ZONE, local_time
from documents.drawing import Drawing, Label, Path, corners
from review.reports.spread import duration

# Seconds. A longer stretch in which nothing happened is drawn this long.
_LONGEST_GAP = 300
_BETWEEN_TICKS = 66


class TimeAxis:
    def __init__(self, times: Iterable[datetime], left: float, right: float) -> None:
        self.left, self.right, self._knots = left, right, sorted(set(times))
        self._gaps = [(end - start).total_seconds() for start, end in pairwise(self._knots)]
        lengths = [0, *accumulate(min(gap, _LONGEST_GAP) for gap in self._gaps)]
        self._xs = [left + (right - left) * length / (lengths[-1] or 1) for length in lengths]

    def x(self, at: datetime) -> float:
        knot = bisect_right(self._knots, at) - 1
        if knot < 0 or knot == len(self._gaps):
            return self._xs[max(knot, 0)]
        share = (at - self._knots[knot]).total_seconds() / self._gaps[knot]
        return self._xs[knot] + share * (self._xs[knot + 1] - self._xs[knot])

    def draw(self, drawing: Drawing, top: float, bottom: float, render: Render) -> None:
        """Its words go above `top`, and its lines below all that is drawn already."""
        shapes: list[Path | Label] = [Label(0, top - 10, local_time(self._knots[0])[:10])]
        free = 0.0
        for (start, end), gap in zip(pairwise(self._xs), self._gaps, strict=True):
            if gap > _LONGEST_GAP:
                middle = (start + end) / 2
                band = corners(middle - 3, top, 6, bottom - top)
                shapes.append(Path(band, dash=(2, 3), fill="paper"))
                if middle >= free:
                    shapes.append(Label(middle, top - 26, f"… {render(duration(gap))} …", "middle"))
                    free = middle + 110
        free = 0.0
        for at, x in zip(self._knots, self._xs, strict=True):
            if x >= free:
                shapes.append(Path([(x, top - 2), (x, bottom)], stroke="faint"))
                shapes.append(Label(x, top - 10, f"{at.astimezone(LOCAL_ZONE):%H:%M:%S}", "middle"))
                free = x + _BETWEEN_TICKS
        drawing.shapes[:0] = shapes
