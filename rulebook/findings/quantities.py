"""What a limit can be set on, and how each value is taken from a measurement."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

from common.text import label
from rulebook.findings.alarm import Measurement
from rulebook.rules.site import Quantity

_BEARINGS = ("bearing_left_c", "bearing_right_c")
# Far more than floats can be off by.
_MARGIN = 0.001


class Definition(NamedTuple):
    words: str
    unit: str
    # The fields of a measurement that it is worked out from.
    fields: tuple[str, ...]


QUANTITIES: dict[Quantity, Definition] = {
    "mean_axle_load_t": Definition(label("a vehicle's mean axle load"), " t", ("axle_loads_t",)),
    "axle_load_t": Definition(label("any one axle's load"), " t", ("axle_loads_t",)),
    "side_asymmetry_pct": Definition(label("left/right asymmetry"), " %", ("side_asymmetry_pct",)),
    "axle_asymmetry_pct": Definition(
        label("front/rear axle asymmetry"), " %", ("axle_asymmetry_pct",)
    ),
    "bogie_asymmetry_pct": Definition(
        label("front/rear bogie asymmetry"), " %", ("bogie_asymmetry_pct",)
    ),
    "wheel_asymmetry_pct": Definition(
        label("asymmetry of one axle's wheels"), " %", ("wheel_asymmetry_pct",)
    ),
    "wheel_index": Definition(label("peak-to-mean wheel index"), "", ("wheel_index",)),
    "bearing_c": Definition(label("a bearing's temperature"), " °C", _BEARINGS),
    "bearing_above_ambient_k": Definition(label("a bearing's rise over ambient"), " K", _BEARINGS),
    "bearing_side_difference_k": Definition(
        label("difference of one axle's bearings"), " K", _BEARINGS
    ),
    "brake_c": Definition(label("a brake's temperature"), " °C", ("brake_c",)),
    "wheel_impact_kn": Definition(label("a wheel's impact"), " kN", ("wheel_impact_kn",)),
}


class MeasuredValue(NamedTuple):
    # The axle's place on its vehicle, from 0. A value of the whole vehicle has 0.
    offset: int
    # A mean is kept as the sum of `count_summed` values.
    total: Decimal
    count_summed: int = 1
    # What a finding on it says beside its level and place.
    details: dict[str, Any] | None = None


def values_of(
    quantity: Quantity, vehicle: Measurement, ambient: float | None, least: float
) -> Iterator[MeasuredValue]:
    """Those that can be worked out. A dead sensor gives none, and hides none of the others.

    One that is well below `least` may be left out: nearly all are, and exact arithmetic is slow.
    """
    low = least - _MARGIN
    field = QUANTITIES[quantity].fields[0]
    measured = getattr(vehicle, field)
    if quantity == "mean_axle_load_t":
        if loads := [load for load in measured if load is not None]:
            yield MeasuredValue(0, sum(loads, Decimal(0)), len(loads))
    elif field in _BEARINGS:
        yield from _bearing_values(quantity, vehicle, ambient, low)
    elif isinstance(measured, Decimal):
        yield MeasuredValue(0, measured)
    else:
        for offset, value in enumerate(measured or []):
            if value is not None and float(value) >= low:
                yield MeasuredValue(offset, _exact(value), details=_details(quantity, value))


def _details(quantity: Quantity, value: float) -> dict[str, Any] | None:
    if quantity == "brake_c":
        return {"part": "brake", "temperature_c": value}
    return {quantity: value} if quantity == "wheel_impact_kn" else None


def _bearing_values(
    quantity: Quantity, vehicle: Measurement, ambient: float | None, low: float
) -> Iterator[MeasuredValue]:
    left, right = vehicle.bearing_left_c, vehicle.bearing_right_c
    for side, own, other in (("left", left, right), ("right", right, left)):
        bases: Iterable[float | None] = other
        if quantity != "bearing_side_difference_k":
            bases = repeat(ambient if quantity == "bearing_above_ambient_k" else 0)
        for offset, (celsius, base) in enumerate(zip(own, bases, strict=False)):
            if celsius is not None and base is not None and celsius - base >= low:
                details = {"side": side, "part": "bearing", "temperature_c": celsius}
                yield MeasuredValue(offset, _exact(celsius) - _exact(base), details=details)


def _exact(value: float | Decimal) -> Decimal:
    """As it was written: in binary, 90.1 less 20.1 falls just short of 70."""
    return Decimal(str(value))
