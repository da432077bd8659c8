"""The board: a card for each train at a station or an undertaking, a row for a dispatcher."""

from dataclasses import replace
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Path, Query, Response
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from common.text import msg
from register import clock
from register.health import watchdog_findings
from register.intake import refused_messages
from states.alarm.case import AlarmCase
from wayside.refusals import Refusal
from wayside.web.console.board import cards
from wayside.web.console.board.line_map import line_maps
from wayside.web.console.board.overview import BoardFilters
from wayside.web.console.feed.board_order import CARDS_PER_PAGE, BoardItem
from wayside.web.console.frame import navigation
from wayside.web.console.frame.filters import names_in
from wayside.web.console.frame.request_context import SignedIn, Staff, UserContext
from wayside.web.console.frame.routing import console_router, redirect

REFUSED_SHOWN = 5
ROWS_PER_PAGE = 500

router = console_router()


@router.get("/")
async def board(ctx: SignedIn, filters: Annotated[BoardFilters, Query()]) -> Response:
    # A signed-in account may have been given a machine's role since.
    if not (menu := navigation.menu_for(ctx.actor)):
        raise Refusal(403, msg("This account is for the API only."))
    if (home := menu[0].path) != "/":
        return redirect(home)
    feed = ctx.feed
    status, viewer, faults = feed.status(ctx.actor), feed.viewer(ctx.actor), feed.faults(ctx.actor)
    show = _overview if viewer.everything else _cards
    # A desk finds any territory's train by choosing that territory, or by its number.
    if beyond := viewer.territories and (filters.territory or filters.find.strip()):
        viewer = replace(viewer, looks_beyond=True)
    shown = await show(ctx, feed.board(viewer).items, filters)
    # The board's digest covers only the first page of cards, and the desk's own territories.
    watch_all = beyond or (shown["page"] > 1 and not viewer.everything)
    refused = await ctx.read(refused_messages.latest, REFUSED_SHOWN, True) if faults.refused else []
    query = filters.model_dump(exclude_defaults=True)
    page = await ctx.page(
        "overview.html" if viewer.everything else "board.html",
        status=status,
        refused=refused,
        reason_of=refused_messages.reason_of,
        findings=[(id, watchdog_findings.KINDS[kind]) for id, kind in faults.findings],
        unworked=faults.unworked,
        setup_findings=faults.setup,
        mqtt_down=faults.mqtt_down,
        watch=["board", "any"] if watch_all else ["board"],
        page_link=lambda page: "/?" + urlencode(query | {"page": page}),
        **shown,
    )
    # The trains are most of the page, and are kept as bytes. Putting them in here, and not through
    # the template, halves the cost of a full overview.
    return HTMLResponse(bytes(page.body).replace(b"<!--trains-->", shown["trains"], 1))


@router.post("/refused/{number}/seen")
async def mark_seen(number: Annotated[int, Path(ge=1, lt=2**63)], ctx: Staff) -> Response:
    await ctx.write(refused_messages.mark_seen, number, ctx.actor.name, clock.now())
    return redirect("/")


async def _cards(ctx: UserContext, items: list[BoardItem], filters: BoardFilters) -> dict[str, Any]:
    part, paging = _page_of(len(items), CARDS_PER_PAGE, filters.page)
    return paging | {"trains": await cards.cards_of(ctx, items[part])}


async def _overview(
    ctx: UserContext, items: list[BoardItem], filters: BoardFilters
) -> dict[str, Any]:
    rows = [row for row in await cards.rows_of(ctx, items) if row.html]
    if filters.narrows:
        rows = [row for row in rows if row.terms.match(filters)]
    part, paging = _page_of(len(rows), ROWS_PER_PAGE, filters.page)
    opened = [item for item in items if item.run == filters.open] if filters.open else []
    rules = ctx.services.rules.current
    names, on_lines = names_in(rules), (train for row in rows for train in row.on_lines)
    return paging | {
        "trains": b"".join(row.html for row in rows[part]),
        "line_maps": line_maps(on_lines, rules, ctx.language),
        "matching": len(rows),
        "total": len(items),
        "filters": filters,
        "pane": Markup((await cards.cards_of(ctx, opened, marked=False)).decode()),
        "sites": names["detector"],
        "levels": names["level"],
        "states": {name: text for name, text in AlarmCase.stages.items() if name != "closed"},
        "territories": {name: name for name in rules.territories},
    }


def _page_of(count: int, size: int, page: int) -> tuple[slice, dict[str, Any]]:
    pages = max(1, -(-count // size))
    page = min(page, pages)
    return slice((page - 1) * size, page * size), {"page": page, "pages": pages}
