"""Making reports in a browser, the way an operator does."""

from datetime import datetime
from functools import cache

from playwright.sync_api import expect

from common.text import LOCAL_ZONE
from register.cases import cases
from register.cases.transaction import Transaction
from rulebook.intake.parse_alarm import parse_alarm
from rulebook.rules.loading import load_sites
from states.alarm.state import AlarmRules
from states.core.deadlines import Deadlines
from tests.support.alarms import actor
from tests.support.waiting import eventually

_UNFOLD = "part => { while ((part = part.parentElement.closest('details'))) part.open = true }"
_UNHURRIED = Deadlines(
    acknowledge=3600, line_dispatcher=3600, stop=3600, stop_report=3600, silent_station=3600
)
_sites = cache(load_sites)


def form_of(page, report, within="#case"):
    return page.locator(f"{within} form[data-type={report}]").first


def wait_for_scripts(form):
    """A form that is reached by a click shows before the scripts that send it have run."""
    form.wait_for(state="attached")
    form.page.wait_for_load_state()


def wait_until_at_rest(page):
    """It shows the present, and each button takes a key or a raw click, which wait for nothing."""
    expect(page.locator("form[aria-busy]")).to_have_count(0)
    page.evaluate("refresh()")
    expect(page.locator("button[aria-disabled]")).to_have_count(0)


def fill_in(form, **fields):
    wait_for_scripts(form)
    form.evaluate(_UNFOLD)
    for name, value in fields.items():
        control = form.locator(f"[name={name}]")
        control.first.evaluate(_UNFOLD)
        if control.first.get_attribute("type") == "radio":
            form.locator(f"[name={name}][value={value}]").check()
        else:
            control.fill(str(value))


def press(form):
    """Presses again, as the page asks, if an update moved the button just before the click."""
    page = form.page
    wait_for_scripts(form)
    page.evaluate("() => { window.sent = false; onsubmit = () => { window.sent = true } }")
    with page.expect_response(lambda answer: answer.request.method == "POST") as sent:
        eventually(lambda: form.locator("> button").click() or page.evaluate("window.sent"))
    expect(form.page.locator("form[aria-busy]")).to_have_count(0)
    return sent.value


def do(page, report, within="#case", **fields):
    """Waits until the page offers the report, and makes it."""
    form = form_of(page, report, within)
    fill_in(form, **fields)
    answer = press(form)
    assert answer.status == 204, answer.text()


def reports_in(server, id):
    journal = server.case(id)["journal"]
    return [entry["data"]["type"] for entry in journal if entry["kind"] == "report"]


def go_deaf(page):
    """From now on the page hears of no change, like one that was left open on a dead line."""
    page.route("**/live", lambda route: None)
    page.reload()


def card_of(page, number):
    return page.locator(f"[data-train='{number}']")


def middle_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def open_all_in_this_process(server, messages):
    """Much quicker than the API where many are needed, and it stands for a second server."""
    sites, ids, by = _sites(), [], actor("detector")
    with server.register() as database:
        for message in messages:
            passage, now = parse_alarm(message, sites), datetime.now(LOCAL_ZONE)
            rules = AlarmRules(
                site=sites[message["detector"]], deadlines=_UNHURRIED, running={"speed_kmh": 1}
            )
            with database.writing() as db:
                ids.append(cases.new_id(db, "A", now))
                Transaction(db).open_alarm(ids[-1], passage, rules, by, now)
    return ids


def open_in_this_process(server, message):
    return open_all_in_this_process(server, [message])[0]
