"""The filters of the review queue and the period reports."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any, ClassVar
from urllib.parse import urlencode

from pydantic import Field

from common.fields import Name
from common.text import Text, label, msg
from review.process import times
from review.reports.periods import GROUPINGS
from review.reports.selection import FIGURES, FINDINGS, STATUSES, Selection
from wayside.services.review.period_reports import ROLES
from wayside.web.console.frame import forms
from wayside.web.console.frame.filters import Filters
from wayside.web.console.frame.request_context import UserContext, in_role

KIND_TITLES = {
    "alarm": msg("detector alarm"),
    "line": msg("branch line"),
    "outage": msg("removal for a closure"),
    "fault": msg("detector fault"),
    "advisory": msg("advisory"),
}

Reviewer = Annotated[UserContext, in_role(*ROLES)]


def _titles(table: Mapping[str, tuple[Text, Any]]) -> dict[str, Text]:
    return {value: title for value, (title, _) in table.items()}


class CaseFilters(Filters):
    subject: Name | None = Field(None, title=label("Detector"))
    level: Name | None = Field(None, title=label("Level"))
    undertaking: Name | None = Field(None, title=label("Undertaking"))

    def selection(self) -> Selection:
        return Selection(**self.model_dump(include=set(Selection.__annotations__)))


class QueueFilters(CaseFilters):
    this_month_by_default = False
    choices: ClassVar = {
        "kind": KIND_TITLES,
        "status": _titles(STATUSES),
        "finding": _titles(FINDINGS),
        "figure": _titles(FIGURES),
    }

    train: Name | None = Field(None, title=label("Train number"))
    kind: Name | None = Field(None, title=label("Kind of case"))
    status: Name | None = Field(None, title=label("Review"))
    finding: Name | None = Field(None, title=label("Verdict"))
    after: Name | None = None
    figure: Name | None = None
    no_undertaking: bool = False


class PeriodFilters(CaseFilters):
    choices: ClassVar = {"by": _titles(GROUPINGS)}

    by: Name = Field("detector", title=label("Group by"))


class TimeFilters(CaseFilters):
    choices: ClassVar = {"per": _titles(times.GROUPINGS)}

    per: Name = Field("post", title=label("Group by"))


def query_of(selection: Selection) -> str:
    """The address's query for which `QueueFilters` gives this selection."""
    values = {name: forms.spelt(value) for name, value in asdict(selection).items() if value}
    return urlencode(values)
