"""The train against its orders, and a lane for each post under it, on one time axis."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from common.language import Render
from common.names import fold
from common.text import Text, decimal, local_time, msg
from documents.drawing import Drawing, Label, Path, Symbol, corners, fitted, symbol
from review.train.journey import Journey, Seen
from review.train.lanes import Lane, LaneReport
from review.train.time_axis import TimeAxis
from review.words import duty_title
from states.core.duties import Duty

_WIDTH, _LEFT, _RIGHT, _TOP = 900, 262, 868, 40
_ROW, _PLACE_ROW = 19, 34
_DASHED, _DOTTED = (6, 4), (1.5, 3)
_SEEN: dict[Seen, Symbol] = {
    "passed": "dot",
    "stood": "square",
    "left": "diamond",
    "missed": "cross",
}
# The journal has them all. A case that was left open for days would fill pages.
_MOST_DUTIES = 14

NOTES = (
    msg(
        "Solid lines join what was reported, and say nothing of where the train was in between. "
        "A stretch of over five minutes in which nothing happened is shortened."
    ),
    msg("A message counts as answered by the post's next report in the case."),
)


class Pictures(NamedTuple):
    journey: Drawing
    lanes: Drawing


def pictures(journey: Journey, lanes: list[Lane], end: datetime, render: Render) -> Pictures:
    """`end` is how far whatever is still open is drawn."""
    axis = TimeAxis([end, *_times(journey, lanes, end)], _LEFT, _RIGHT)
    return Pictures(_journey(journey, axis, end, render), _lanes(lanes, axis, end, render))


def _times(journey: Journey, lanes: list[Lane], end: datetime) -> Iterator[datetime]:
    yield from (sighting.at for sighting in journey.sightings)
    yield from (at for order in journey.orders for at in (order.given, order.ended or end))
    yield from (at for each in journey.estimates for at in (each.left, each.expected))
    for lane in lanes:
        yield from (at for report in lane.reports for at in (report.happened, report.entered))
        yield from (at for duty in lane.duties for at in (duty.opened_at, duty.ended_at or end))


def _journey(journey: Journey, axis: TimeAxis, end: datetime, render: Render) -> Drawing:
    drawing = Drawing(render(msg("The train against its orders")), _WIDTH)
    rows = _place_rows(journey)
    for key, (name, km) in journey.places.items():
        drawing.add(Path([(_LEFT, rows[key]), (_RIGHT, rows[key])], stroke="faint"))
        lines = fitted(render(name), _LEFT - 80, 2)
        for number, line in enumerate(lines):
            drawing.add(Label(0, rows[key] + 14 * number - 7 * (len(lines) - 1), line))
        if km is not None:
            distance = f"{render(decimal(round(km, 1)))} km"
            drawing.add(Label(_LEFT - 14, rows[key], distance, "end"))

    def point(at: datetime, place: str) -> tuple[float, float]:
        return axis.x(at), rows[fold(place)]

    for order in journey.orders:
        (x, y), until = point(order.given, order.place), axis.x(order.ended or end)
        title = f"{local_time(order.given)} {render(order.text)}"
        drawing.add(_order_box(corners(x, y - 9, max(until - x, 3), 18), order.precaution, title))
    for each in journey.estimates:
        ends = [point(each.left, each.origin), point(each.expected, each.place)]
        words = msg(
            "Estimate: at {place} at {time}", place=each.place, time=local_time(each.expected)
        )
        drawing.add(Path(ends, 1.3, _DASHED), symbol("ring", *ends[1], render(words)))
    seen = [sighting for sighting in journey.sightings if sighting.what != "missed"]
    for one, other in pairwise(seen):
        ends = [point(one.at, one.place), point(other.at, other.place)]
        # It stood until it was reported to leave. Without that report, nobody knows when it left.
        stood = one.what == "stood" and ends[0][1] == ends[1][1]
        drawing.add(Path(ends, 3.5 if stood else 1.5))
    if seen and seen[-1].what == "stood":
        x, y = point(seen[-1].at, seen[-1].place)
        drawing.add(Path([(x, y), (axis.x(max(end, seen[-1].at)), y)], 3.5))
    for sighting in journey.sightings:
        title = f"{local_time(sighting.at)} {render(sighting.text)}"
        drawing.add(symbol(_SEEN[sighting.what], *point(sighting.at, sighting.place), title))
    drawing.height = max(rows.values()) + 20
    axis.draw(drawing, _TOP, drawing.height, render)
    box = corners(-12, -6, 24, 12)
    _legend(
        drawing,
        render,
        ("dot", msg("seen passing")),
        ("square", msg("reported standing")),
        ("diamond", msg("reported leaving")),
        ("cross", msg("missed stop")),
        (Path([(-12, 0), (12, 0)], 1.3, _DASHED), msg("estimate, not a sighting")),
        ("ring", msg("expected there")),
        (_order_box(box, False), msg("stop order")),
        (_order_box(box, True), msg("precaution")),
    )
    return drawing


def _order_box(box: list[tuple[float, float]], precaution: bool, title: str = "") -> Path:
    if precaution:
        return Path(box, 1.4, _DOTTED, "paper", title=title)
    return Path(box, fill="faint", title=title)


def _place_rows(journey: Journey) -> dict[str, float]:
    """To scale where the kilometres are known, but never too close to be read."""
    kms = [km for _, km in journey.places.values() if km is not None]
    scale = 180 / ((max(kms) - min(kms)) or 1) if kms else 0
    rows, y, last = {}, _TOP + 20.0 - _PLACE_ROW, None
    for key, (_, km) in journey.places.items():
        y += max(_PLACE_ROW, (km - last) * scale if km is not None and last is not None else 0)
        rows[key], last = y, km
    return rows


def _lanes(lanes: list[Lane], axis: TimeAxis, end: datetime, render: Render) -> Drawing:
    drawing, y = Drawing(render(msg("A lane for each post")), _WIDTH), float(_TOP)
    for lane in lanes:
        drawing.add(Path([(0, y), (_WIDTH, y)]))
        y += _ROW - 5
        drawing.add(Label(0, y, fitted(render(lane.party.title), _LEFT - 20)[0], bold=True))
        _messages(drawing, lane, axis, y, render)
        if lane.reports:
            y += _ROW
            drawing.add(Label(10, y, render(msg("its reports"))))
            _reports(drawing, lane.reports, axis, y, render)
        # The overdue ones are the last to be left out.
        kept = sorted(lane.duties, key=lambda duty: not duty.timeouts)[:_MOST_DUTIES]
        for duty in (duty for duty in lane.duties if duty in kept):
            y += _ROW
            _duty(drawing, duty, axis, y, end, render)
        if more := len(lane.duties) - len(kept):
            y += _ROW
            drawing.add(Label(10, y, render(msg("further duties: {count}", count=more))))
        y += _ROW - 5
    drawing.height = y
    axis.draw(drawing, _TOP, y, render)
    box = corners(-12, -5, 24, 10)
    _legend(
        drawing,
        render,
        ("triangle", msg("message, answered")),
        ("open_triangle", msg("message, not answered")),
        ("square", msg("report, with its number")),
        ("ring", msg("entered later")),
        ("diamond", msg("correction")),
        ("cross", msg("withdrawn")),
        (Path(box, fill="faint"), msg("duty")),
        (Path(box, fill="ink"), msg("overdue")),
        (Path(box, 1, _DOTTED, "paper"), msg("ended without being done")),
    )
    return drawing


def _messages(drawing: Drawing, lane: Lane, axis: TimeAxis, y: float, render: Render) -> None:
    for message in lane.messages:
        x, answer = axis.x(message.at), message.answer
        title = " ".join([local_time(message.at), *map(render, message.lines)])
        if answer:
            drawing.add(Path([(x, y), (axis.x(answer.at), y), (axis.x(answer.at), y + 7)], 0.8))
        drawing.add(symbol("triangle" if answer else "open_triangle", x, y - 1, title))


def _reports(
    drawing: Drawing, reports: list[LaneReport], axis: TimeAxis, y: float, render: Render
) -> None:
    xs = sorted({axis.x(at) for each in reports for at in (each.happened, each.entered)})
    numbered = set()
    for report in reports:
        x, entered = axis.x(report.happened), axis.x(report.entered)
        title = f"#{report.entry.seq} {local_time(report.happened)} {render(report.entry.text)}"
        if report.late:
            when = render(msg("entered {time}", time=local_time(report.entered)))
            drawing.add(
                Path([(x, y), (entered, y)], 1.3, _DOTTED), symbol("ring", entered, y, when)
            )
        shape: Symbol = "diamond" if report.is_correction else "square"
        drawing.add(symbol("cross" if report.withdrawn else shape, x, y, title))
        if x not in numbered and not any(x < other < x + 30 for other in xs):
            numbered.add(x)
            drawing.add(Label(x + 8, y - (6 if report.late else 0), str(report.entry.seq)))


def _duty(
    drawing: Drawing, duty: Duty, axis: TimeAxis, y: float, end: datetime, render: Render
) -> None:
    start, until = axis.x(duty.opened_at), axis.x(duty.ended_at or end)
    title = render(
        msg(
            "From {since}, due {due}", since=local_time(duty.opened_at), due=local_time(duty.due_at)
        )
    )
    box, title = corners(start, y - 5, max(until - start, 3), 10), f"{render(duty.text)} {title}"
    drawing.add(Label(10, y, fitted(render(duty_title(duty.name)), _LEFT - 16)[0]))
    undone = duty.status in ("lapsed", "missed")
    drawing.add(
        Path(box, 1, _DOTTED if undone else None, "paper" if undone else "faint", title=title)
    )
    if duty.due_at < (duty.ended_at or end):
        due = axis.x(duty.due_at)
        drawing.add(Path(corners(due, y - 5, max(until - due, 2), 10), fill="ink", title=title))


def _legend(drawing: Drawing, render: Render, *items: tuple[Symbol | Path, Text]) -> None:
    drawing.legend(0, [(sample, render(words)) for sample, words in items])
