"""Draws the process map: the steps from top to bottom, with an arrow for what followed what.

An arrow to the next step goes straight down. One that skips steps runs on the right, and one that
goes back on the left. The most frequent get the lanes; the rest are only in the table.
"""

from collections.abc import Sequence

from common.language import Render
from common.text import msg
from documents.drawing import Drawing, Label, Path, corners, fitted
from review.process.paths import EdgeRow
from review.reports.spread import duration
from review.words import step_title

_LANES, _LANE = 4, 74
_BOX_WIDTH, _BOX_HEIGHT, _ROW = 270, 32, 68
_LEFT = _LANES * _LANE + 12
_RIGHT, _MIDDLE = _LEFT + _BOX_WIDTH, _LEFT + _BOX_WIDTH / 2
# So that the map fits on one page.
MOST_STEPS = 17

EXPLANATION = msg(
    "Each box has how often the step was taken. Each arrow has how often one step directly "
    "followed the other, and the median wait. Rare steps and arrows are left out for room."
)


def process_map(steps: dict[str, int], edges: Sequence[EdgeRow], render: Render) -> Drawing:
    frequent = sorted(steps, key=lambda name: -steps[name])[:MOST_STEPS]
    names = [name for name in steps if name in frequent]
    rows = {name: number for number, name in enumerate(names)}
    drawing = Drawing(render(msg("Process map")), _RIGHT + _LEFT, _ROW * len(names) - 28)
    most = max((edge.count for edge in edges), default=1)
    lanes: dict[tuple[int, int], set[int]] = {}
    labels: list[Path | Label] = []
    shown = [edge for edge in edges if edge.source in rows and edge.target in rows]
    # Each step's most frequent way in comes first, so that none stands there unconnected.
    way_in = {edge.target: edge for edge in reversed(shown) if edge.source != edge.target}
    for edge in sorted(shown, key=lambda edge: way_in.get(edge.target) is not edge):
        start, end, weight = rows[edge.source], rows[edge.target], 1 + 3 * edge.count / most
        wait = render(duration(edge.median_s))
        if end == start + 1:
            top, bottom = _y(start) + _BOX_HEIGHT / 2, _y(end) - _BOX_HEIGHT / 2
            drawing.add(Path([(_MIDDLE, top), (_MIDDLE, bottom - 6)], weight))
            head = [(_MIDDLE - 6, bottom - 9), (_MIDDLE + 6, bottom - 9), (_MIDDLE, bottom)]
            drawing.add(Path(head, fill="ink"))
            labels.append(Label(_MIDDLE + 12, top + 15, f"{edge.count}× · {wait}"))
        elif (lane := _free_lane(lanes, start, end)) is not None:
            labels += _detour(drawing, edge, start, end, lane, weight, wait)
    drawing.add(*labels)
    for name, row in rows.items():
        box = corners(_LEFT, _y(row) - _BOX_HEIGHT / 2, _BOX_WIDTH, _BOX_HEIGHT)
        drawing.add(Path(box, fill="faint"))
        drawing.add(Label(_RIGHT - 8, _y(row), str(steps[name]), "end", bold=True))
        lines = fitted(render(step_title(name)), _BOX_WIDTH - 56, 2)
        for number, line in enumerate(lines):
            drawing.add(Label(_LEFT + 8, _y(row) + 14 * number - 7 * (len(lines) - 1), line))
    drawing.trim_sides()
    return drawing


def _y(row: int) -> float:
    return 20 + row * _ROW


def _free_lane(lanes: dict[tuple[int, int], set[int]], start: int, end: int) -> int | None:
    """A lane is taken in each gap between two rows that an arrow passes."""
    side, gaps = (1 if end > start else -1), set(range(min(start, end), max(start, end)))
    gaps = gaps or {start - 1, start}
    for lane in range(_LANES):
        if not gaps & (taken := lanes.setdefault((side, lane), set())):
            taken |= gaps
            return lane
    return None


def _detour(
    drawing: Drawing, edge: EdgeRow, start: int, end: int, lane: int, weight: float, wait: str
) -> list[Path | Label]:
    """Draws the arrow. Returns its label, which must lie above all arrows."""
    side, border = (1, _RIGHT) if end > start else (-1, _LEFT)
    x = border + side * (lane + 0.6) * _LANE
    # A step that repeats leaves below and comes back above.
    offset = 8 if end >= start else -8
    leaves, arrives = _y(start) + offset, _y(end) - offset
    tip = border + side * 9
    drawing.add(Path([(border, leaves), (x, leaves), (x, arrives), (tip, arrives)], weight))
    drawing.add(Path([(tip, arrives - 5), (tip, arrives + 5), (border, arrives)], fill="ink"))
    y = _y(start) + (_ROW / 2 if end > start else -_ROW / 2 if end < start else 26)
    return [
        Path(corners(x - _LANE / 2 + 2, y - 14, _LANE - 4, 28), fill="paper", stroke=None),
        Label(x, y - 7, f"{edge.count}×", "middle"),
        Label(x, y + 7, wait, "middle"),
    ]
