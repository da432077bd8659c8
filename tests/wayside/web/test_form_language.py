from typing import Literal, get_args, get_origin

import pytest

from common.text import verbatim
from states.kinds import KINDS
from wayside.web.console.frame import words

REPORTS = {
    f"{kind.kind}-{name}": report
    for kind in KINDS.values()
    for name, report in kind.reports.items()
    if not report.internal and report.model_fields
}


def literals(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for inner in get_args(annotation) for value in literals(inner)]


@pytest.mark.parametrize("report", REPORTS.values(), ids=REPORTS)
def test_every_field_and_choice_of_a_report_has_words(report):
    for name, field in report.model_fields.items():
        assert field.title, name
        for value in literals(field.annotation):
            assert words.choice(name, value) != verbatim(value.replace("_", " ")), value
