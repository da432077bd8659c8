import json
import logging
import sys

import pytest

from tests.support.webhook import SECRET
from wayside.ops.monitoring.logs import LineFormatter
from wayside.settings import Settings

SETTINGS = Settings(
    database={"url": "postgresql://wayside:p%40ss-word@db.example/wayside"},
    temporal={"api_key": "the-api-key"},
    signalling={"url": "https://gateway.example/orders?key=in-the-query", "token": "gate-token"},
    webhooks={"sms": {"url": "https://sms.example/in-the-path", "secret": SECRET}},
)


def line(message, as_json, error=None, **extra):
    record = logging.LogRecord("wayside", logging.ERROR, "", 0, "%s", (message,), error)
    record.__dict__.update(extra)
    return LineFormatter(SETTINGS, as_json).format(record)


@pytest.mark.parametrize("as_json", [True, False])
@pytest.mark.parametrize(
    ("said", "secret"),
    [
        ("password p@ss-word refused", "ss-word"),
        ("cannot open postgresql+psycopg://wayside:p%40ss-word@db.example", "ss-word"),
        ("the-api-key is unknown", "the-api-key"),
        ("sent gate-token", "gate-token"),
        ("POST https://gateway.example/orders?key=in-the-query", "in-the-query"),
        ("POST https://sms.example/in-the-path", "in-the-path"),
        (f"signed with {SECRET}", SECRET),
        ("Authorization: Bearer an-accounts-token", "an-accounts-token"),
        ("amqp://somebody:unknown-to-us@host.example", "unknown-to-us"),
    ],
)
def test_no_secret_is_logged_in_a_message_or_a_traceback(said, secret, as_json):
    try:
        raise ValueError(said)
    except ValueError:
        written = line(said, as_json, sys.exc_info())
    assert secret not in written
    assert written.count("[hidden]") == 2


def test_a_json_line_has_its_fields():
    written = json.loads(line("Szajol – Millér", True, case="A1", password="x"))
    assert written.pop("time").endswith("+00:00")
    assert written == {
        "level": "error",
        "logger": "wayside",
        "message": "Szajol – Millér",
        "case": "A1",
    }


@pytest.mark.parametrize("as_json", [True, False])
def test_a_users_text_cannot_forge_a_line_or_move_the_cursor(as_json):
    assert line("one\n2026 ERROR two\r\x1b[2J", as_json).isprintable()
