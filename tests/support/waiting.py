import os
import time

import pytest


def eventually(condition, timeout=60, pause=0.05):
    """The first true value of the condition."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout} s"
        time.sleep(pause)
    return value


def require(found, what):
    """Skips the test for a missing service, except in CI."""
    if not found:
        (pytest.fail if os.environ.get("REQUIRE_SERVICES") else pytest.skip)(f"needs {what}")
    return found
