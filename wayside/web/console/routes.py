"""Every page of the console."""

from fastapi import APIRouter

from wayside.web.console import admin, detector_pages, guide
from wayside.web.console.access import signing_in, single_sign_on
from wayside.web.console.admin import rule_pages
from wayside.web.console.board import board, case_page, handover_page, line_page, live
from wayside.web.console.cases import links_and_photos, raising, reporting
from wayside.web.console.frame import assets
from wayside.web.console.lookup import papers, searching, wagon_page
from wayside.web.console.review import (
    investigating,
    period_reports,
    process_pages,
    reviewing,
    signed_report,
)

ROUTERS: list[APIRouter] = [
    assets.router,
    guide.router,
    signing_in.router,
    single_sign_on.router,
    live.router,
    board.router,
    case_page.router,
    reporting.router,
    links_and_photos.router,
    line_page.router,
    raising.router,
    handover_page.router,
    searching.router,
    papers.router,
    reviewing.router,
    investigating.router,
    period_reports.router,
    process_pages.router,
    signed_report.router,
    admin.router,
    rule_pages.router,
    detector_pages.router,
    wagon_page.router,
]
