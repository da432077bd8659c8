"""Every page of the console."""

from wayside.web.console.access import signing_in, single_sign_on
from wayside.web.console.admin import account_forms, contact_forms, first_admin, page, rule_pages
from wayside.web.console.board import board, case_page, handover_page, line_page, live
from wayside.web.console.cases import raising, reporting
from wayside.web.console.detectors import detector_pages, wagon_page
from wayside.web.console.frame import assets
from wayside.web.console.lookup import papers, searching
from wayside.web.console.review import (
    investigating,
    period_reports,
    process_pages,
    reviewing,
    signed_report,
)

ROUTERS = [
    pages.router
    for pages in (
        *(assets, signing_in, single_sign_on),
        *(live, board, case_page, line_page, handover_page, reporting, raising),
        *(searching, papers, wagon_page, detector_pages),
        *(reviewing, investigating, period_reports, process_pages, signed_report),
        *(page, first_admin, account_forms, contact_forms, rule_pages),
    )
]
