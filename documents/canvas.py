"""Text, boxes and lines on A4 pages, in millimetres from the top left.

This is the only module that knows ReportLab. It breaks lines itself, so that a table's row can be
split between pages and a user's words are never read as markup.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cache, lru_cache
from importlib.resources import files
from io import BytesIO
from typing import TYPE_CHECKING, Final, NamedTuple

from PIL.Image import Image

if TYPE_CHECKING:
    from reportlab.pdfgen.canvas import Canvas as Pdf

# Red, green and blue, from 0 to 1.
Colour = tuple[float, float, float]


def grey(level: int) -> Colour:
    return level / 255, level / 255, level / 255


BLACK, GREY, RULE, SHADE, WHITE = grey(0), grey(85), grey(150), grey(236), grey(255)
RED: Colour = (2 / 3, 0, 0)

MM_PER_POINT = 25.4 / 72
_FONT, _UNKNOWN = "noto", "\ufffd"
_SQUARE_ENDS: Final = 2
_FILL_AND_OUTLINE: Final = 2
# A speed or a temperature stays on one line with its unit.
_GAP = re.compile(r" (?!km/h|°C)")


class Style(NamedTuple):
    size: float = 9
    bold: bool = False
    colour: Colour = BLACK

    @property
    def leading(self) -> float:
        return self.size * MM_PER_POINT * 1.32


@cache
def _letter_widths() -> dict[int, float]:
    """Loads the font, once for all documents. They share it, so only one is made at a time."""
    from reportlab import rl_config
    from reportlab.pdfbase import pdfmetrics, ttfonts

    # ASCII85 would only make the files larger and slower to write.
    rl_config.useA85 = 0
    # Or each file would also name Helvetica, which it does not embed.
    rl_config.canvas_basefontname = _FONT
    path = files("fontpkg_noto_sans") / "files" / "NotoSans[wdth,wght].ttf"
    pdfmetrics.registerFont(font := ttfonts.TTFont(_FONT, str(path)))
    return dict(font.face.charWidths)


def measure(text: str, style: Style) -> float:
    return sum(map(_letter_widths().__getitem__, map(ord, text))) * style.size * MM_PER_POINT / 1000


def wrap(text: str, width: float, style: Style) -> list[str]:
    """Lines that fit and that the font can print. There is always at least one."""
    paragraphs = unicodedata.normalize("NFC", text).splitlines()
    return [line for paragraph in paragraphs for line in _lines(paragraph, width, style)] or [""]


def _lines(paragraph: str, width: float, style: Style) -> Iterator[str]:
    line = ""
    for word in map(_printable, _GAP.split(" ".join(paragraph.split()))):
        if measure(longer := f"{line} {word}".lstrip(), style) <= width:
            line = longer
            continue
        if line:
            yield line
        *whole, line = _pieces(word, width, style)
        yield from whole
    if line:
        yield line


def _pieces(word: str, width: float, style: Style) -> Iterator[str]:
    piece = ""
    for letter in word:
        if piece and measure(piece + letter, style) > width:
            yield piece
            piece = ""
        piece += letter
    yield piece


@lru_cache(maxsize=4096)
def _printable(word: str) -> str:
    return "".join(c if ord(c) in _letter_widths() and c.isprintable() else _UNKNOWN for c in word)


class Canvas:
    """Keeps each page's strokes until the end, so that a footer can know the page count."""

    def __init__(self, landscape: bool) -> None:
        self.width, self.height = (297, 210) if landscape else (210, 297)
        self.pages: list[list[Callable[[Pdf], object]]] = []
        self.page = -1

    def add_page(self) -> None:
        self.pages.append([])
        self.page = len(self.pages) - 1

    def text(self, x: float, top: float, line: str, style: Style) -> None:
        """`line` comes from `wrap`."""
        if line:
            baseline = self.height - top - style.leading * 0.76
            self.pages[self.page].append(lambda pdf: _write(pdf, x, baseline, line, style))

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
        def draw(pdf: "Pdf") -> None:
            _choose(pdf, edge, weight, fill)
            pdf.rect(x, self.height - y - height, width, height, fill=bool(fill))

        self.pages[self.page].append(draw)

    def picture(self, image: Image, x: float, y: float, width: float, height: float) -> None:
        """As large as fits."""
        from reportlab.lib.utils import ImageReader

        image.save(jpeg := BytesIO(), "JPEG", quality=80)
        place = ImageReader(jpeg), x, self.height - y - height, width, height
        self.pages[self.page].append(lambda pdf: pdf.drawImage(*place, preserveAspectRatio=True))

    def rule(self, x: float, y: float, width: float, weight: float = 0.15) -> None:
        self.path([(x, y), (x + width, y)], weight, None, BLACK, None)

    def path(
        self,
        points: list[tuple[float, float]],
        weight: float,
        dash: tuple[float, float] | None,
        edge: Colour | None,
        fill: Colour | None,
    ) -> None:
        """With a fill it is closed."""

        def draw(pdf: "Pdf") -> None:
            path = pdf.beginPath()
            for number, (x, y) in enumerate(points):
                (path.lineTo if number else path.moveTo)(x, self.height - y)
            if fill:
                path.close()
            _choose(pdf, edge or BLACK, weight, fill)
            pdf.setDash(list(dash or ()))
            pdf.drawPath(path, stroke=bool(edge), fill=bool(fill))
            pdf.setDash()

        self.pages[self.page].append(draw)

    def watermark(self, words: str) -> None:
        """Across the page, faint enough to read through."""
        line = _printable(words)
        style = Style(min(90, 170 / measure(line, Style(1))), colour=RED)

        def draw(pdf: "Pdf") -> None:
            pdf.saveState()
            pdf.setFillAlpha(0.14)
            pdf.translate(self.width / 2, self.height / 2)
            pdf.rotate(35)
            _write(pdf, -measure(line, style) / 2, -style.leading / 4, line, style)
            pdf.restoreState()

        self.pages[self.page].append(draw)

    def output(self, title: str, language: str, made_at: datetime) -> bytes:
        from reportlab.pdfgen.canvas import Canvas as Pdf

        size = self.width / MM_PER_POINT, self.height / MM_PER_POINT
        pdf = Pdf(out := BytesIO(), size, lang=language)
        pdf.setTitle(title)
        pdf.setCreator("Wayside")
        pdf.setAuthor("Wayside")
        pdf.setSubject("")
        pdf.setDateFormatter(lambda *_: f"D:{made_at.astimezone(UTC):%Y%m%d%H%M%S}Z")
        for strokes in self.pages:
            pdf.scale(1 / MM_PER_POINT, 1 / MM_PER_POINT)
            pdf.setLineCap(_SQUARE_ENDS)
            for stroke in strokes:
                stroke(pdf)
            pdf.showPage()
        pdf.save()
        return out.getvalue()


def _choose(pdf: "Pdf", edge: Colour, weight: float, fill: Colour | None) -> None:
    pdf.setStrokeColor(edge)
    pdf.setLineWidth(weight)
    if fill:
        pdf.setFillColor(fill)


def _write(pdf: "Pdf", x: float, baseline: float, line: str, style: Style) -> None:
    text = pdf.beginText(x, baseline)
    text.setFont(_FONT, style.size * MM_PER_POINT)
    text.setFillColor(style.colour)
    if style.bold:
        # Bold is an outline: cutting a bold face from the variable font takes over a second.
        _choose(pdf, style.colour, style.size * 0.011, None)
        text.setTextRenderMode(_FILL_AND_OUTLINE)
    text.textLine(line)
    text.setTextRenderMode(0)
    pdf.drawText(text)
