"""Text, boxes and lines on A4 pages, in millimetres. The only module that knows fpdf2.

It breaks lines itself, because fpdf2's tables refuse a row taller than a page and its cells
take "{nb}" in a user's words for the page count.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from importlib.resources import files
from io import BytesIO

from PIL.Image import Image

Colour = tuple[int, int, int]

BLACK: Colour = (0, 0, 0)
GREY: Colour = (85, 85, 85)
RULE: Colour = (150, 150, 150)
SHADE: Colour = (236, 236, 236)
WHITE: Colour = (255, 255, 255)
RED: Colour = (170, 0, 0)

MM_PER_POINT = 25.4 / 72
_UNKNOWN = "\ufffd"
# A speed or a temperature stays on one line with its unit.
_GAP = re.compile(r" (?!km/h|°C)")


@dataclass(frozen=True)
class Style:
    size: float = 9
    bold: bool = False
    colour: Colour = BLACK

    @property
    def leading(self) -> float:
        return self.size * MM_PER_POINT * 1.32


class Canvas:
    """Keeps each page's strokes until the end, so that a footer can know the page count."""

    def __init__(self, landscape: bool) -> None:
        from fpdf import FPDF

        self._pdf = FPDF("landscape" if landscape else "portrait", format="A4")
        self._pdf.alias_nb_pages("")
        self._pdf.set_auto_page_break(False)
        font = files("fontpkg_noto_sans") / "files" / "NotoSans[wdth,wght].ttf"
        self._pdf.add_font("noto", fname=str(font))
        self._widths: dict[int, int] = dict(self._pdf.fonts["noto"].cw)  # type: ignore[arg-type]
        self.width, self.height = self._pdf.w, self._pdf.h
        self.pages: list[list[Callable[[], object]]] = []
        self.page = -1

    def add_page(self) -> None:
        self.pages.append([])
        self.page = len(self.pages) - 1

    def measure(self, text: str, style: Style) -> float:
        units = sum(self._widths[ord(letter)] for letter in text)
        return units * style.size * MM_PER_POINT / 1000

    def wrap(self, text: str, width: float, style: Style) -> list[str]:
        """Lines that fit and that the font can print. There is always at least one."""
        paragraphs = unicodedata.normalize("NFC", text).splitlines()
        return [line for p in paragraphs for line in self._lines(p, width, style)] or [""]

    def _lines(self, paragraph: str, width: float, style: Style) -> Iterator[str]:
        line = ""
        for word in map(self._printable, _GAP.split(" ".join(paragraph.split()))):
            if self.measure(longer := f"{line} {word}".lstrip(), style) <= width:
                line = longer
                continue
            if line:
                yield line
            *whole, line = self._pieces(word, width, style)
            yield from whole
        if line:
            yield line

    def _pieces(self, word: str, width: float, style: Style) -> Iterator[str]:
        piece, used = "", 0.0
        for letter in word:
            advance = self.measure(letter, style)
            if piece and used + advance > width:
                yield piece
                piece, used = "", 0.0
            piece, used = piece + letter, used + advance
        yield piece

    def _printable(self, word: str) -> str:
        return "".join(c if ord(c) in self._widths and c.isprintable() else _UNKNOWN for c in word)

    def text(self, x: float, top: float, line: str, style: Style) -> None:
        """`line` comes from `wrap`."""
        if line:
            self._later(self._write, x, top + style.leading * 0.76, line, style)

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: Colour | None = None,
        edge: Colour = RULE,
        weight: float = 0.15,
    ) -> None:
        def draw() -> None:
            self._pen(edge, weight)
            self._pdf.set_fill_color(fill or BLACK)
            self._pdf.rect(x, y, width, height, "DF" if fill else "D")

        self._later(draw)

    def picture(self, image: Image, x: float, y: float, width: float, height: float) -> None:
        """As large as fits."""
        jpeg = BytesIO()
        image.save(jpeg, "JPEG", quality=80)
        self._later(partial(self._pdf.image, jpeg, x, y, width, height, keep_aspect_ratio=True))

    def rule(self, x: float, y: float, width: float, weight: float = 0.15) -> None:
        self._later(self._pen, BLACK, weight)
        self._later(self._pdf.line, x, y, x + width, y)

    def path(
        self,
        points: list[tuple[float, float]],
        weight: float,
        dash: tuple[float, float] | None,
        edge: Colour | None,
        fill: Colour | None,
    ) -> None:
        """With a fill it is closed."""

        def draw() -> None:
            dashes = {"dash": dash[0], "gap": dash[1]} if dash else {}
            pen = {"draw_color": edge or BLACK, "line_width": weight, "dash_pattern": dashes}
            with self._pdf.local_context(fill_color=fill or BLACK, **pen):
                style = ("D" if edge else "") + ("F" if fill else "")
                self._pdf.polyline(points, polygon=bool(fill), style=style)

        self._later(draw)

    def watermark(self, words: str) -> None:
        """Across the page, faint enough to read through."""
        line = self._printable(words)
        style = Style(min(90, 170 / self.measure(line, Style(1))), colour=RED)
        x, y = self.width / 2, self.height / 2

        def draw() -> None:
            with self._pdf.local_context(fill_opacity=0.14), self._pdf.rotation(35, x, y):
                self._write(x - self.measure(line, style) / 2, y + style.leading / 4, line, style)

        self._later(draw)

    def output(self, title: str, language: str, made_at: datetime) -> bytes:
        pdf = self._pdf
        pdf.set_title(title)
        pdf.set_lang(language)
        pdf.set_creator("Wayside")
        pdf.set_creation_date(made_at)
        for strokes in self.pages:
            pdf.add_page()
            for stroke in strokes:
                stroke()
        return bytes(pdf.output())

    def _later(self, stroke: Callable[..., object], *arguments: object) -> None:
        self.pages[self.page].append(partial(stroke, *arguments))

    def _pen(self, colour: Colour, weight: float) -> None:
        self._pdf.set_draw_color(colour)
        self._pdf.set_line_width(weight)

    def _write(self, x: float, baseline: float, line: str, style: Style) -> None:
        pdf = self._pdf
        pdf.set_font("noto", size=style.size)
        pdf.set_text_color(style.colour)
        if not style.bold:
            pdf.text(x, baseline, line)
            return
        # Bold is an outline: cutting a bold face from the variable font takes over a second.
        pen = {"draw_color": style.colour, "line_width": style.size * 0.011}
        with pdf.local_context(text_mode="FILL_STROKE", **pen):
            pdf.text(x, baseline, line)
