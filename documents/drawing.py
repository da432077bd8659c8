"""A picture as lines and words, which the console shows as SVG and a document prints.

It has no colours: shapes, dashes and weights carry all the meaning. A unit is a CSS pixel.
"""

from dataclasses import dataclass, field, replace
from math import cos, pi, sin
from textwrap import wrap
from typing import Literal

Point = tuple[float, float]
Shade = Literal["ink", "faint", "paper"]
Symbol = Literal["dot", "ring", "square", "diamond", "triangle", "open_triangle", "cross"]

FONT_SIZE = 12
# A generous mean width of a letter. The console's font is the reader's own, and cannot be measured.
LETTER = 6.6


@dataclass(frozen=True)
class Path:
    points: list[Point]
    weight: float = 1
    # The lengths of a dash and of the gap after it.
    dash: tuple[float, float] | None = None
    # A path with a fill is closed.
    fill: Shade | None = None
    stroke: Shade | None = "ink"
    # Shown while the pointer is on it.
    title: str = ""


@dataclass(frozen=True)
class Label:
    x: float
    # The middle of the line.
    y: float
    words: str
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


@dataclass
class Drawing:
    title: str
    width: float
    height: float = 0
    shapes: list[Path | Label] = field(default_factory=list)

    def add(self, *shapes: Path | Label) -> None:
        self.shapes += shapes

    def trim_sides(self) -> None:
        """Takes away the empty room to the left and right of all its paths."""
        xs = [x for shape in self.shapes if isinstance(shape, Path) for x, _ in shape.points]
        left, self.width = (
            min(xs, default=0) - 2,
            round(max(xs, default=0) - min(xs, default=0) + 4),
        )
        self.shapes = [
            replace(shape, x=shape.x - left)
            if isinstance(shape, Label)
            else replace(shape, points=[(x - left, y) for x, y in shape.points])
            for shape in self.shapes
        ]

    def legend(self, x: float, items: list[tuple[Symbol | Path, str]]) -> None:
        """Adds rows at the bottom. A path is a sample line or box, drawn about the origin."""
        left, y = x, self.height + 12
        for sample, words in items:
            width = 52 + len(words) * LETTER
            if left > x and left + width > self.width:
                left, y = x, y + 20
            shown = sample if isinstance(sample, Path) else symbol(sample, 0, 0)
            points = [(left + 14 + dx, y + dy) for dx, dy in shown.points]
            self.add(replace(shown, points=points), Label(left + 34, y, words))
            left += width
        self.height = y + 14


def corners(x: float, y: float, width: float, height: float) -> list[Point]:
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


def symbol(name: Symbol, x: float, y: float, title: str = "") -> Path:
    if name == "cross":
        arms = [(x - 5, y - 5), (x + 5, y + 5), (x, y), (x + 5, y - 5), (x - 5, y + 5)]
        return Path(arms, 2.2, title=title)
    sides, turn, radius = {
        "square": (4, pi / 4, 5.5),
        "diamond": (4, 0, 6.5),
        "triangle": (3, pi / 2, 6),
        "open_triangle": (3, pi / 2, 6),
    }.get(name, (16, 0, 4.5))
    angles = (turn + 2 * pi * number / sides for number in range(sides))
    points = [(x + radius * cos(angle), y + radius * sin(angle)) for angle in angles]
    hollow = name in ("ring", "open_triangle")
    return Path(points, 1.4, fill="paper" if hollow else "ink", title=title)


def fitted(words: str, width: float, lines: int = 1) -> list[str]:
    return wrap(words, max(int(width / LETTER), 4), max_lines=lines, placeholder="…") or [""]
