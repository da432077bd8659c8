"""Every page of the console."""

from fastapi import APIRouter

from wayside.console import (
    admin,
    assets,
    board,
    case_page,
    live,
    papers,
    raising,
    searching,
    signing_in,
)

ROUTERS: list[APIRouter] = [
    assets.router,
    signing_in.router,
    live.router,
    board.router,
    case_page.router,
    raising.router,
    searching.router,
    papers.router,
    admin.router,
]
