"""Draws a board's cards and rows, and keeps them for everyone who holds the same posts."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

from cachetools import TTLCache
from markupsafe import Markup
from sqlalchemy import Connection

from register.cases import cases
from register.cases.views import view_for
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.line.case import LineCase
from wayside.auth import access
from wayside.web.console.board.line_map import TrainOnLine, on_lines
from wayside.web.console.board.overview import Terms, owed_in, terms_of
from wayside.web.console.cases import corrections
from wayside.web.console.cases.actions import actions_for
from wayside.web.console.cases.line_forms import LineForms
from wayside.web.console.cases.remarks import remarks_on
from wayside.web.console.cases.silent_parties import silent_parties
from wayside.web.console.cases.trains import TrainPanel
from wayside.web.console.feed.board_order import BoardItem
from wayside.web.console.feed.change_feed import change_feed_of
from wayside.web.console.frame import rendering
from wayside.web.console.frame.request_context import UserContext

# A card is drawn afresh after this long, since its offer to undo lapses.
_MOST_READERS, _KEPT_SECONDS = 500, 600
# Drawn in one read transaction. More would keep a new alarm waiting for a connection.
_BATCH = 10
# Each reader's token is put in afterwards. Users' text is escaped, so it never looks like this.
_NO_TOKEN = '<input type="hidden" name="csrf" value="">'


class Drawn(NamedTuple):
    html: str = ""
    terms: Terms = Terms()
    on_lines: tuple[TrainOnLine, ...] = ()


_Draw = Callable[[Connection, UserContext, BoardItem, list[AnyCase]], Drawn]

_by_reader: TTLCache[object, dict[BoardItem, Drawn]] = TTLCache(_MOST_READERS, _KEPT_SECONDS)
# One batch at a time, so that drawing never takes all of the register's threads.
_drawing = asyncio.Lock()


async def cards_of(ctx: UserContext, items: list[BoardItem]) -> list[Markup]:
    return [_with_token(ctx, card) for card in await _draw_all(ctx, items, _card)]


async def pane_of(ctx: UserContext, item: BoardItem) -> Markup:
    """The card beside the overview. The row stands for the train there, so it has the marks."""
    return _with_token(ctx, (await _draw_all(ctx, [item], _pane))[0])


async def rows_of(ctx: UserContext, items: list[BoardItem]) -> list[Drawn]:
    return await _draw_all(ctx, items, _row)


def card_context(ctx: UserContext, members: list[AnyCase]) -> dict[str, Any]:
    """What `card_body.html` needs, but for what `from_register` gives."""
    case, contacts = members[0], ctx.services.delivery_service.directory
    train = _train_of(members)
    if train:
        actions = train.actions(ctx.actor, contacts)
    elif isinstance(case, LineCase):
        actions = LineForms(case, ctx.actor).next_actions(contacts)
    else:
        actions = actions_for(case, ctx.actor, contacts)
    if train:
        undo = corrections.last_undo(train, ctx.actor, ctx.render)
    else:
        undo = corrections.own_undo(case, ctx.actor, ctx.render)
    return {
        "case": case,
        "train": train,
        "actor": ctx.actor,
        "actions": actions,
        "owed": owed_in(members, ctx.actor),
        "undo": undo,
    }


def from_register(db: Connection, ctx: UserContext, members: list[AnyCase]) -> dict[str, Any]:
    delivery = ctx.services.delivery_service
    open_ids = {case.state.id for case in members}
    alarms = [case for case in members if isinstance(case, AlarmCase)]
    closed = sorted({other.id for case in alarms for other in case.state.run.alarms} - open_ids)
    alarms += [case for case in load_cases(db, ctx, closed) if isinstance(case, AlarmCase)]
    return {
        "silent": silent_parties(db, members, ctx.actor, delivery),
        "remarks": remarks_on(db, alarms, ctx.actor, delivery.directory),
    }


def load_cases(db: Connection, ctx: UserContext, ids: list[str]) -> list[AnyCase]:
    """Those that this person may read, the most urgent first."""
    found = [stored for id in ids if (stored := cases.load(db, id))]
    members = [
        view.case
        for stored in found
        if access.may_read(ctx.actor, stored)
        if (view := view_for(db, ctx.actor, stored.case))
    ]
    return sorted(members, key=_weight)


def _weight(case: AnyCase) -> tuple[object, ...]:
    summary = case.summary()
    return -summary.urgency, summary.clearance == "cleared", case.state.opened_at


def _train_of(members: list[AnyCase]) -> TrainPanel | None:
    alarms = [case for case in members if isinstance(case, AlarmCase)]
    return TrainPanel(alarms) if alarms else None


def _with_token(ctx: UserContext, card: Drawn) -> Markup:
    return Markup(card.html.replace(_NO_TOKEN, _NO_TOKEN.replace('""', f'"{ctx.csrf}"')))


async def _draw_all(ctx: UserContext, items: list[BoardItem], draw: _Draw) -> list[Drawn]:
    contacts = ctx.services.delivery_service.directory
    viewer = change_feed_of(ctx.services).viewer(ctx.actor)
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
                drawn = await ctx.services.database.read(_draw_batch, ctx, batch, draw)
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
    context = card_context(ctx, members) | from_register(db, ctx, members)
    return Drawn(rendering.render(ctx.language, "card.html", item=item, marked=marked, **context))


def _pane(db: Connection, ctx: UserContext, item: BoardItem, members: list[AnyCase]) -> Drawn:
    return _card(db, ctx, item, members, marked=False)


def _row(db: Connection, ctx: UserContext, item: BoardItem, members: list[AnyCase]) -> Drawn:
    train, owed = _train_of(members), owed_in(members, ctx.actor)
    html = rendering.render(
        ctx.language,
        "overview_row.html",
        item=item,
        case=members[0],
        train=train,
        owed=owed,
        versions=" ".join(f"{case.state.id}:{case.state.seq}" for case in members),
    )
    lines = tuple(on_lines(train.cases, train.name)) if train else ()
    return Drawn(Markup(html), terms_of(members, train.places if train else []), lines)
