"""The board: what this person must do now, most urgent first."""

from threading import Lock
from typing import Annotated

from fastapi import Path, Query, Response
from markupsafe import Markup
from sqlalchemy import Connection

from activities import clock
from activities.register import cases, messages, troubles
from wayside import access
from wayside.console import navigation, rendering
from wayside.console.actions import actions_for, in_order_of_doing
from wayside.console.panels import extra_for
from wayside.console.pulse import PAGE_SIZE, pulse_of
from wayside.console.routing import console_router, redirect
from wayside.console.visit import Visit, Visitor
from wayside.desk import in_context

REFUSED_SHOWN = 5

_CARDS_KEPT = 2000
# Cards are shared by all who hold the same posts, so each reader's token is put in afterwards.
# Users' text is escaped, and so can never look like this.
_NO_TOKEN = '<input type="hidden" name="csrf" value="">'

_cards: dict[object, str] = {}
_drawing = Lock()

router = console_router()


@router.get("/")
async def board(visit: Visitor, page: Annotated[int, Query(ge=1, le=100_000)] = 1) -> Response:
    if (home := navigation.menu_for(visit.actor)[0].path) != "/":
        return redirect(home)
    pulse, database = pulse_of(visit.services), visit.services.database
    status = pulse.status(visit.actor)
    mine, others, _ = pulse.lineup(pulse.viewer(visit.actor))
    pages = max(1, -(-(len(mine) + len(others)) // PAGE_SIZE))
    page = min(page, pages)
    start = (page - 1) * PAGE_SIZE
    shown = [*mine, *others][start : start + PAGE_SIZE]
    cards = await _cards_of(visit, shown)
    refused = (
        await database.read(messages.refused, REFUSED_SHOWN, True) if status["refused"] else []
    )
    own = max(0, len(mine) - start)
    return await visit.page(
        "board.html",
        status=status,
        mine=cards[:own],
        others=cards[own:],
        refused=refused,
        troubles=[(id, troubles.KINDS[kind]) for id, kind in pulse.faults(visit.actor).troubles],
        page=page,
        pages=pages,
        watch=["board"] if page == 1 else ["board", *shown],
    )


@router.post("/refused/{number}/seen")
async def mark_seen(number: Annotated[int, Path(ge=1, lt=2**63)], visit: Visitor) -> Response:
    access.require(visit.actor, *access.STAFF)
    name, now = visit.actor.name, clock.now()
    await visit.services.database.write(lambda db: messages.mark_seen(db, number, name, now))
    return redirect("/")


async def _cards_of(visit: Visit, ids: list[str]) -> list[Markup]:
    pulse = pulse_of(visit.services)
    contacts = visit.services.courier.directory
    reader = (pulse.viewer(visit.actor), visit.language, contacts and contacts.version)
    keys = {id: (id, pulse.version(id), reader) for id in ids}
    found = {id: _cards.get(key) for id, key in keys.items()}
    for id in [id for id, card in found.items() if card is None]:
        # One at a time, so that the readers stay free for the alarms in between.
        found[id] = await visit.services.database.read(_card, visit, id, keys[id])
    token = _NO_TOKEN.replace('""', f'"{visit.csrf}"')
    return [Markup(str(card).replace(_NO_TOKEN, token)) for card in found.values()]


def _card(db: Connection, visit: Visit, id: str, key: object) -> str:
    with _drawing:
        if key not in _cards:
            if len(_cards) >= _CARDS_KEPT:
                del _cards[next(iter(_cards))]
            _cards[key] = _draw(db, visit, id)
        return _cards[key]


def _draw(db: Connection, visit: Visit, id: str) -> str:
    stored = cases.load(db, id)
    if not (stored and access.may_read(visit.actor, stored)):
        return ""
    case = in_context(db, stored)
    return rendering.render(
        visit.language,
        "card.html",
        case=case,
        actor=visit.actor,
        extra=extra_for(case),
        actions=actions_for(case, visit.actor, visit.services.courier.directory),
        duties=in_order_of_doing(case),
    )
