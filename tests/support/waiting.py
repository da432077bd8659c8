import os
import time
from datetime import datetime, timedelta

import pytest

from common.text import LOCAL_ZONE


def eventually(condition, timeout=60, pause=0.05):
    """The first true value of the condition."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout} s"
        time.sleep(pause)
    return value


def keep_clear_of_midnight():
    """For tests that read today's logbook or search: their file must run within one day."""

    def is_one_day():
        now = datetime.now(LOCAL_ZONE)
        return now.date() == (now + timedelta(minutes=2)).date()

    eventually(is_one_day, timeout=180, pause=1)


def require(found, what):
    """Skips the test for a missing service, except in CI."""
    if not found:
        (pytest.fail if os.environ.get("REQUIRE_SERVICES") else pytest.skip)(f"needs {what}")
    return found
