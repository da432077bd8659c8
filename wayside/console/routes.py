"""Every page of the console."""

from fastapi import APIRouter

from wayside.console import assets, board, case_page, live, signing_in

ROUTERS: list[APIRouter] = [
    assets.router,
    signing_in.router,
    live.router,
    board.router,
    case_page.router,
]
