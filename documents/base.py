"""What all documents share: title, headings, field grids, tables, page numbers and marks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from PIL.Image import Image

from common.language import renderer
from common.text import LOCAL_ZONE, Text, local_time, msg
from documents.canvas import (
    BLACK,
    GREY,
    MM_PER_POINT,
    RED,
    SHADE,
    WHITE,
    Canvas,
    Style,
    grey,
    measure,
    wrap,
)
from documents.drawing import FONT_SIZE, Drawing, Label
from register import clock
from rulebook.instructions.citations import cited, instruction_name, instruction_of, sections_of


@dataclass(frozen=True)
class Clause:
    """For a narrow column. The first instruction that is cited is named in the footer."""

    stored: str


# A list is one line per item. None is a dash.
Value = Text | str | int | datetime | Clause | Sequence["Value"] | None
_Lines = list[tuple[str, Style]]

MARGIN = 16
_TOP, _FOOT, _PADDING = 20, 12, 1.1
# Kept free on every page, so that nobody is asked to sign an empty one.
_SIGNING = 15
# A taller row is split where it stands instead of being moved to the next page.
_KEPT_WHOLE = 45
_PICTURE = 65

_MM_PER_PIXEL = 25.4 / 96
_FILLS = {"ink": BLACK, "faint": SHADE, "paper": WHITE, None: None}
_STROKES = _FILLS | {"faint": grey(190)}

_TITLE = Style(17, bold=True)
_HEADING = Style(10.5, bold=True)
_BODY = Style(9.5)
_CELL = Style(8.5)
_COLUMN = Style(8, bold=True)
_SMALL = Style(7.5, colour=GREY)


class Document:
    """Filled from top to bottom. `reference`, such as a case's id, heads every page."""

    def __init__(
        self,
        title: Text,
        reference: Text | str,
        language: str,
        *,
        training: bool = False,
        landscape: bool = False,
        watermark: Text | None = None,
    ) -> None:
        self._language, self._training = language, training
        self._instruction: str | None = None
        self._title, self._reference = self.spell(title), self.spell(reference)
        self._watermark = watermark or (msg("TRAINING") if training else None)
        self._canvas = Canvas(landscape)
        self._width = self._canvas.width - 2 * MARGIN
        self._new_page()
        self._flow(self._lines(title, self._width, _TITLE))
        self._y += 2

    def spell(self, value: Value) -> str:
        if isinstance(value, Text):
            return renderer(self._language)(value)
        if isinstance(value, Clause):
            source = instruction_of(value.stored)
            self._instruction = self._instruction or source
            short = source and source == self._instruction
            return self.spell((sections_of if short else cited)(value.stored))
        if isinstance(value, datetime):
            return local_time(value)
        if isinstance(value, str | int):
            return str(value)
        return "\n".join(map(self.spell, value)) if value else "–"

    def heading(self, text: Value) -> None:
        self._y += 3.5
        self._make_room(28)
        self._flow(self._lines(text, self._width, _HEADING))
        self._y += 1

    def paragraph(self, text: Value, *, small: bool = False) -> None:
        self._y += 1
        self._flow(self._lines(text, self._width, _SMALL if small else _BODY))
        self._y += 1

    def notice(self, text: Value, *, alarming: bool = False) -> None:
        """A framed sentence that must not be missed."""
        style = Style(11, bold=True, colour=RED if alarming else BLACK)
        self._y += 1
        self._row([self._lines(text, self._inner(self._width), style)], [self._width], frame=style)
        self._y += 2

    def fields(self, fields: Sequence[tuple[Text, Value]], columns: int = 3) -> None:
        """Boxes as on a form, each with its label above its value."""
        for start in range(0, len(fields), columns):
            row = fields[start : start + columns]
            widths = [self._width / columns] * len(row)
            widths[-1] += self._width - sum(widths)
            cells = [
                self._lines(name, inner, _SMALL) + self._lines(value, inner, _BODY)
                for (name, value), inner in zip(row, map(self._inner, widths), strict=True)
            ]
            self._row(cells, widths)

    def table(
        self,
        columns: Sequence[tuple[Text, float]],
        rows: Iterable[Sequence[Value]],
        empty: Text | None = None,
        *,
        large: bool = False,
    ) -> None:
        """`columns` are titles with relative widths. They are repeated on every page."""
        titles, shares = zip(*columns, strict=True)
        widths = [self._width * share / sum(shares) for share in shares]

        def cells(values: Sequence[Value], style: Style) -> list[_Lines]:
            pairs = zip(values, widths, strict=True)
            return [self._lines(value, self._inner(width), style) for value, width in pairs]

        head, filled = cells(titles, _COLUMN), False
        self._make_room(20)
        self._row(head, widths, shaded=True)
        for row in rows:
            self._row(cells(row, Style(12) if large else _CELL), widths, head)
            filled = True
        if not filled:
            words = self._lines(empty or msg("No entry."), self._inner(self._width), _CELL)
            self._row([words], [self._width])

    def picture(self, drawing: Drawing, note: Text | None = None) -> None:
        """Under its title, and made smaller if it would not fit on a page."""
        tallest = self._canvas.height - _TOP - _FOOT - _SIGNING - 25
        scale = min(self._width / drawing.width, tallest / drawing.height, _MM_PER_PIXEL)
        self._make_room(drawing.height * scale + 22)
        self.heading(drawing.title)
        if note:
            self.paragraph(note, small=True)
        for shape in drawing.shapes:
            if isinstance(shape, Label):
                self._label(shape, scale)
                continue
            points = [(MARGIN + x * scale, self._y + y * scale) for x, y in shape.points]
            dash = shape.dash and (shape.dash[0] * scale, shape.dash[1] * scale)
            shades = _STROKES[shape.stroke], _FILLS[shape.fill]
            self._canvas.path(points, shape.weight * scale, dash, *shades)
        self._y += drawing.height * scale + 2

    def _label(self, label: Label, scale: float) -> None:
        style = Style(FONT_SIZE * scale / MM_PER_POINT, label.bold)
        line = wrap(label.words, self._width, style)[0]
        before = {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
        x = MARGIN + label.x * scale - before * measure(line, style)
        self._canvas.text(x, self._y + label.y * scale - style.leading / 2, line, style)

    def pictures(self, captioned: Iterable[tuple[Text, Image]]) -> None:
        """Two in a row."""
        width, top = self._width / 2 - 2, self._y
        for number, (caption, image) in enumerate(captioned):
            if number % 2 == 0:
                self._make_room(_PICTURE + 8)
                top = self._y + 2
                self._y += _PICTURE + 8
            x = MARGIN + number % 2 * (width + 4)
            self._put(x, top, self._lines(caption, width, _SMALL))
            self._canvas.picture(image, x, top + 4, width, _PICTURE)

    def signatures(self, *captions: Text, note: Text | None = None) -> None:
        """Lines to sign on. A `note` stands beside a single one, so it starts no new page."""
        if note:
            self._put(MARGIN, self._y + 2, self._lines(note, self._width / 2, _SMALL))
        self._y += min(self._room(), 5) + _SIGNING - 5
        step = self._width / max(len(captions), 2)
        for number, caption in enumerate(captions):
            x = MARGIN + self._width - step * (len(captions) - number) + 8
            self._canvas.rule(x, self._y, step - 16)
            self._put(x, self._y + 0.5, self._lines(caption, step - 16, _SMALL))
        self._y += 5

    def finish(self) -> bytes:
        now, canvas = clock.now(), self._canvas
        for page in range(len(canvas.pages)):
            canvas.page = page
            self._frame_page(now)
        return canvas.output(f"{self._title} {self._reference}", self._language, now)

    def _frame_page(self, now: datetime) -> None:
        canvas, foot = self._canvas, self._canvas.height - _FOOT
        self._margin_line(11, self._title if canvas.page else "Wayside", self._reference, _COLUMN)
        canvas.rule(MARGIN, 16, self._width, 0.4)
        canvas.rule(MARGIN, foot, self._width)
        made = msg(
            "Printed from Wayside at {time}. Time zone: {zone}.",
            time=local_time(now),
            zone=LOCAL_ZONE.key,
        )
        page = msg("Page {page} of {pages}", page=canvas.page + 1, pages=len(canvas.pages))
        self._margin_line(foot + 1, made, page, _SMALL)
        if self._instruction:
            source = msg("Numbered clauses are those of: {instruction}.")
            named = source.fill(instruction=instruction_name(self._instruction))
            self._margin_line(foot + 1 + _SMALL.leading, named, "", _SMALL)
        if self._training:
            warning = msg("TRAINING: not a real event, not valid in traffic")
            self._margin_line(6, warning, "", Style(9, bold=True, colour=RED))
        if self._watermark:
            canvas.watermark(self.spell(self._watermark))

    def _margin_line(self, y: float, left: Value, right: Value, style: Style) -> None:
        self._put(MARGIN, y, self._lines(left, self._width * 0.7, style)[:1])
        line, _ = self._lines(right, self._width * 0.6, style)[0]
        self._canvas.text(MARGIN + self._width - measure(line, style), y, line, style)

    @staticmethod
    def _inner(width: float) -> float:
        return width - 2 * _PADDING

    def _lines(self, value: Value, width: float, style: Style) -> _Lines:
        return [(line, style) for line in wrap(self.spell(value), width, style)]

    def _room(self) -> float:
        return self._canvas.height - _FOOT - _SIGNING - self._y

    def _new_page(self) -> None:
        self._canvas.add_page()
        self._y: float = _TOP

    def _make_room(self, height: float) -> None:
        if height > self._room():
            self._new_page()

    def _put(self, x: float, y: float, lines: _Lines) -> None:
        for line, style in lines:
            self._canvas.text(x, y, line, style)
            y += style.leading

    def _flow(self, lines: _Lines) -> None:
        for line in lines:
            self._make_room(_height([line]))
            self._put(MARGIN, self._y, [line])
            self._y += _height([line])

    def _row(
        self,
        cells: list[_Lines],
        widths: list[float],
        head: list[_Lines] | None = None,
        shaded: bool = False,
        frame: Style | None = None,
    ) -> None:
        while any(cells):
            if min(max(map(_height, cells)), _KEPT_WHOLE) + 2 * _PADDING > self._room():
                self._new_page()
                if head:
                    self._row(head, widths, shaded=True)
            parts = [_fitting(cell, self._room() - 2 * _PADDING) for cell in cells]
            x, height = float(MARGIN), max(map(_height, parts)) + 2 * _PADDING
            for part, width in zip(parts, widths, strict=True):
                if frame:
                    self._canvas.box(x, self._y, width, height, edge=frame.colour, weight=0.6)
                else:
                    self._canvas.box(x, self._y, width, height, SHADE if shaded else None)
                self._put(x + _PADDING, self._y + _PADDING, part)
                x += width
            self._y += height
            cells = [cell[len(part) :] for cell, part in zip(cells, parts, strict=True)]


def _height(lines: _Lines) -> float:
    return sum(style.leading for _, style in lines)


def _fitting(lines: _Lines, room: float) -> _Lines:
    """At least one line, so that every row comes to an end."""
    for count, (_, style) in enumerate(lines):
        room -= style.leading
        if room < -0.01 and count:
            return lines[:count]
    return lines
