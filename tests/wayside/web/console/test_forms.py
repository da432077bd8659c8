import pytest
from starlette.datastructures import ImmutableMultiDict

from states.alarm.case import AlarmCase
from wayside.web.console.frame.forms import values_of


@pytest.mark.parametrize(
    ("typed", "axles"),
    [
        ("12., 14", [12, 14]),
        ("36-38", [36, 37, 38]),
        ("3; 36. – 38.", [3, 36, 37, 38]),
        ("38-36", ["38-36"]),
        ("1-999999", ["1-999999"]),
    ],
)
def test_axles_as_people_write_them(typed, axles):
    form = ImmutableMultiDict({"axles": typed})
    assert values_of(AlarmCase.reports["inspected"], form) == {"axles": axles}
