"""The console in real Chromium, and over plain HTTP.

from tests.support.browser import browser, consoles  # noqa: F401  (needs a `server` fixture)

def test_it(server, consoles):
    page = consoles.open("Szajol", "/cases/ID", language="hu", phone=True)
"""

import re
import shutil
from contextlib import suppress
from datetime import timedelta

import httpx
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from register.access import sessions
from tests.support.waiting import require

PATIENCE_MS = 60_000
DESK, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]

expect.set_options(timeout=PATIENCE_MS)


def session_cookie(server, who):
    """The name and value of a fresh session's cookie; see `alarms.actor` for `who`."""
    server.token(who)
    with server.register() as database, database.writing() as db:
        return f"wayside_session_{server.port}", sessions.begin(db, who, timedelta(hours=1))


class Client(httpx.Client):
    """Signed in, without a browser."""

    def __init__(self, server, who, language="en"):
        super().__init__(
            base_url=server.url,
            cookies=dict([session_cookie(server, who)]),
            headers={"Accept-Language": language},
            timeout=60,
            trust_env=False,
        )

    def submit(self, path, **form):
        """Posts a form with this session's CSRF token."""
        return self.post(path, data={"csrf": csrf_in(self.get("/password").text)} | form)


def csrf_in(html):
    return re.search(r'name="csrf" value="(\w+)"', html)[1]


class Consoles:
    """Each page is a browser of its own. Script errors and breaches of the CSP are collected."""

    def __init__(self, browser, server):
        self.browser, self.server = browser, server
        self.contexts, self.faults = [], []

    def open(self, who, path="/", language="en", phone=False):
        """With `who` None, nobody is signed in; with `path` None, nothing is loaded yet."""
        context = self.browser.new_context(
            base_url=self.server.url,
            locale=language,
            viewport=PHONE if phone else DESK,
            has_touch=phone,
            # Not Budapest, which the pages must show all the same.
            timezone_id="America/New_York",
        )
        context.set_default_timeout(PATIENCE_MS)
        self.contexts.append(context)
        if who:
            name, value = session_cookie(self.server, who)
            context.add_cookies([{"name": name, "value": value, "url": self.server.url}])
        page = context.new_page()
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note_policy_breach)
        if path:
            page.goto(path)
        return page

    def _note_policy_breach(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def close(self):
        for context in self.contexts:
            with suppress(Exception):
                context.close()


def accessibility_faults(page):
    """What axe finds that is serious or worse."""
    page.wait_for_load_state()
    found = Axe().run(page).response["violations"]
    return [
        (fault["id"], [node["html"][:150] for node in fault["nodes"][:3]])
        for fault in found
        if fault["impact"] in ("serious", "critical")
    ]


def fits_the_screen(page):
    page.wait_for_load_state()
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


# Per module: Playwright's event loop must be gone before any asyncio test runs.
@pytest.fixture(scope="module")
def browser():
    # The shell is Chromium without its windows, and opens a page for a fifth of the work.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = require(next(filter(None, map(shutil.which, names)), None), "Chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def consoles(browser, server):
    opened = Consoles(browser, server)
    yield opened
    opened.close()
    assert not opened.faults
