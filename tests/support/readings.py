"""Passages with bearing temperatures."""

from datetime import UTC, datetime, timedelta

from tests.support.alarms import alarm


def wagons(fleet):
    return [f"3180{fleet:04}000{position}" for position in range(4)]


def reading(hot, minutes_ago=0, fleet=1, detector="szajol-hotbox", usual=20, ambient=0, **more):
    """Four two-axle wagons, `usual` K above ambient but for axle 5's right bearing at `hot`."""
    vehicles = [
        {"vehicle": number, "first_axle": 2 * position + 1}
        | {f"bearing_{side}_c": [ambient + usual] * 2 for side in ("left", "right")}
        for position, number in enumerate(wagons(fleet))
    ]
    vehicles[2]["bearing_right_c"][0] = ambient + hot
    at = datetime.now(UTC) - timedelta(minutes=minutes_ago)
    fields = {"findings": [], "measurements": vehicles, "ambient_c": ambient}
    fields |= {"detected_at": at.isoformat(), "train": {"number": str(2 * fleet + 70_001)}}
    return alarm(detector, **fields | more)
