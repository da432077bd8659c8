"""The railway's time zone, in which times are shown and those without an offset are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

DEFAULT_ZONE = "Europe/Budapest"

_instead: ContextVar[ZoneInfo | None] = ContextVar("zone", default=None)


class LocalZone(tzinfo):
    """Stands for the zone in the settings, which are read after the modules are imported."""

    def __init__(self) -> None:
        self._set = ZoneInfo(DEFAULT_ZONE)

    def set(self, key: str) -> None:
        self._set = ZoneInfo(key)

    @contextmanager
    def as_if(self, key: str) -> Iterator[None]:
        """For a stored report, whose times were typed under the setting of its day."""
        token = _instead.set(ZoneInfo(key))
        try:
            yield
        finally:
            _instead.reset(token)

    @property
    def zone(self) -> ZoneInfo:
        return _instead.get() or self._set

    @property
    def key(self) -> str:
        return self.zone.key

    def utcoffset(self, at: datetime | None) -> timedelta | None:
        return self.zone.utcoffset(at)

    def dst(self, at: datetime | None) -> timedelta | None:
        return self.zone.dst(at)

    def tzname(self, at: datetime | None) -> str | None:
        return self.zone.tzname(at)

    def fromutc(self, at: datetime) -> datetime:
        return self.zone.fromutc(at.replace(tzinfo=self.zone))
