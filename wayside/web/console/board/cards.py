"""Draws a board's cards and rows, and keeps them for everyone who holds the same posts."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from cachetools import TTLCache
from sqlalchemy import Connection

from states.core.case import AnyCase
from wayside.web.console.board.card_content import card_context, load_cases, train_of
from wayside.web.console.board.line_map import TrainOnLine, on_lines
from wayside.web.console.board.overview import Terms, owed_in, terms_of
from wayside.web.console.cases.trains import versions_of
from wayside.web.console.feed.board_order import BoardItem
from wayside.web.console.frame import rendering
from wayside.web.console.frame.request_context import UserContext

# A card is drawn afresh after this long, since its offer to undo lapses.
_MOST_READERS, _KEPT_SECONDS = 500, 600
# Drawn in one read transaction. More would keep a new alarm waiting for a connection.
_BATCH = 10
# Each reader's token is put in afterwards. Users' text is escaped, so it never looks like this.
_TOKEN = b'<input type="hidden" name="csrf" value="%b">'


class Drawn(NamedTuple):
    html: bytes = b""
    terms: Terms = Terms()
    on_lines: tuple[TrainOnLine, ...] = ()


_Draw = Callable[[Connection, UserContext, BoardItem, list[AnyCase]], Drawn]

_by_reader: TTLCache[object, dict[BoardItem, Drawn]] = TTLCache(_MOST_READERS, _KEPT_SECONDS)
# One batch at a time, so that drawing never takes all of the register's threads.
_drawing = asyncio.Lock()


async def cards_of(ctx: UserContext, items: list[BoardItem], marked: bool = True) -> bytes:
    """Scripts find a train by its marks. Beside the overview its row has them, not its card."""
    html = b"".join(card.html for card in await _draw_all(ctx, items, _card if marked else _pane))
    return html.replace(_TOKEN % b"", _TOKEN % ctx.csrf.encode())


async def rows_of(ctx: UserContext, items: list[BoardItem]) -> list[Drawn]:
    return await _draw_all(ctx, items, _row)


async def _draw_all(ctx: UserContext, items: list[BoardItem], draw: _Draw) -> list[Drawn]:
    contacts, viewer = ctx.contacts, ctx.feed.viewer(ctx.actor)
    # A card offers its reader's own last report for undoing; a row is the same for all.
    account = None if draw is _row else ctx.actor.name
    reader = (draw, viewer, account, ctx.language, contacts and contacts.version)
    kept = _by_reader.setdefault(reader, {})
    if draw is _row:
        # Nothing in a row lapses, so rows are kept for as long as somebody looks.
        _by_reader[reader] = kept
    found = kept.copy()
    missing = [item for item in items if item not in found]
    for start in range(0, len(missing), _BATCH):
        batch = missing[start : start + _BATCH]
        async with _drawing:
            # Another console of this reader may have had its turn meanwhile.
            found |= {item: kept[item] for item in batch if item in kept}
            if batch := [item for item in batch if item not in found]:
                drawn = await ctx.read(_draw_batch, ctx, batch, draw)
                found |= drawn
                kept |= drawn
    if missing:
        for outdated in found.keys() - items:
            kept.pop(outdated, None)
    return [found[item] for item in items]


def _draw_batch(
    db: Connection, ctx: UserContext, items: list[BoardItem], draw: _Draw
) -> dict[BoardItem, Drawn]:
    loaded = {item: load_cases(db, ctx, [id for id, _ in item.cases]) for item in items}
    return {item: draw(db, ctx, item, some) if some else Drawn() for item, some in loaded.items()}


def _card(
    db: Connection, ctx: UserContext, item: BoardItem, members: list[AnyCase], marked: bool = True
) -> Drawn:
    context = card_context(db, ctx, members)
    html = rendering.render(ctx.language, "card.html", item=item, marked=marked, **context)
    return Drawn(html.encode())


def _pane(db: Connection, ctx: UserContext, item: BoardItem, members: list[AnyCase]) -> Drawn:
    return _card(db, ctx, item, members, marked=False)


def _row(db: Connection, ctx: UserContext, item: BoardItem, members: list[AnyCase]) -> Drawn:
    train, owed = train_of(members), owed_in(members, ctx.actor)
    shown = {"case": members[0], "train": train, "owed": owed, "versions": versions_of(members)}
    html = rendering.render(ctx.language, "overview_row.html", item=item, **shown)
    lines = tuple(on_lines(train.cases, train.name)) if train else ()
    return Drawn(html.encode(), terms_of(members, train.places if train else []), lines)
