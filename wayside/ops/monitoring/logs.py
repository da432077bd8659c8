"""One line per event, as text or JSON. Secrets are taken out last, whoever logged them."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from urllib.parse import unquote

from pydantic import AnyUrl, BaseModel, SecretStr
from temporalio.runtime import (
    LogForwardingConfig,
    LoggingConfig,
    Runtime,
    TelemetryConfig,
    TelemetryFilter,
)

from common.fields import printable
from wayside.settings import Settings

HIDDEN = "[hidden]"
# What a call may add with `extra=`.
FIELDS = ("case", "trouble", "method", "route", "status", "ms")

# Their debug output holds whole messages, statements and headers.
_LIBRARIES = "alembic asyncio httpcore httpx mqtt temporalio transitions uvicorn"
_LOOKS_SECRET = re.compile(r"(?i)(?<=bearer )[\w.~+/=-]{8,}|(?<=://)[^/\s@]+(?=@)")
_PASSWORD = re.compile(r"://[^:/@]*:(.+)@|password=([^&\s]+)")
# Redacting a shorter secret would also blank out ordinary words, which would reveal it.
_SHORTEST_SECRET = 4


class Redactor:
    def __init__(self, settings: Settings) -> None:
        known = {secret for secret in _secrets_in(settings) if len(secret) >= _SHORTEST_SECRET}
        self._secrets = sorted(known, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return _LOOKS_SECRET.sub(HIDDEN, text)


def _secrets_in(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
        if found := _PASSWORD.search(value.get_secret_value()):
            yield from (found[1] or found[2], unquote(found[1] or found[2]))
    elif isinstance(value, AnyUrl):
        yield from filter(None, (value.password, value.query))
    elif isinstance(value, BaseModel):
        yield from _secrets_in(dict(value))
    elif isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _secrets_in(part)


class LineFormatter(logging.Formatter):
    def __init__(self, settings: Settings, as_json: bool) -> None:
        super().__init__()
        self._redact, self._as_json = Redactor(settings), as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = self._redact(record.getMessage())
        fields = {name: record.__dict__[name] for name in FIELDS if name in record.__dict__}
        error = self._redact(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            line |= {"message": message} | fields | ({"error": error} if error else {})
            return json.dumps(line, default=str)
        pairs = (f"{name}={value}" for name, value in fields.items())
        first = " ".join([time, record.levelname, *message.splitlines(), *pairs])
        return "\n  ".join(map(printable, [first, *error.splitlines()]))


def set_up(settings: Settings) -> None:
    chosen = settings.log.format
    handler = logging.StreamHandler()
    as_json = chosen == "json" or (chosen == "auto" and not sys.stderr.isatty())
    handler.setFormatter(LineFormatter(settings, as_json))
    logging.basicConfig(level=settings.log.level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in (*_LIBRARIES.split(), "python_multipart", "sse_starlette"):
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))
    # Temporal's core would otherwise write to the terminal by itself, in a format of its own.
    core = LoggingConfig(
        TelemetryFilter(core_level="ERROR", other_level="ERROR"),
        LogForwardingConfig(logging.getLogger("temporalio.core")),
    )
    Runtime.set_default(
        Runtime(telemetry=TelemetryConfig(logging=core)), error_if_already_set=False
    )
