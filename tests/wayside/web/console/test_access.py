"""Who gets in, and what each may see and do, over plain HTTP."""

import re

import httpx
import pytest

from tests.support.alarms import alarm
from tests.support.browser import Client, csrf_in
from tests.support.waiting import eventually
from wayside.web.console.access import single_sign_on
from wayside.web.console.routes import ROUTERS

PASSWORD = "a long enough password"
OPEN_TO_ALL = {"/sign-in", "/setup", "/guide", "/static/{name}", "/language/{language}"}
OPEN_TO_ALL |= {"/sign-in/sso", single_sign_on.CALLBACK}
ROUTES = [
    (method, re.sub(r"\{.*?\}", "1", route.path))
    for router in ROUTERS
    for route in router.routes
    for method in route.methods
    if route.path not in OPEN_TO_ALL
]


@pytest.fixture
def guest(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        client.headers["Accept-Language"] = "en"
        yield client


def sign_in(guest, name, password=PASSWORD, **more):
    form = {"csrf": csrf_in(guest.get("/sign-in").text), "name": name, "password": password}
    return guest.post("/sign-in", data=form | more)


def give_password(server, who):
    server.token(who)
    assert server.command("user", "password", who, input=f"{PASSWORD}\r\n").returncode == 0


def test_the_setup_code_is_private_and_works_once(server, guest):
    file = server.data / "setup-code"
    code = eventually(lambda: file.exists() and file.read_text())
    assert file.stat().st_mode & 0o777 == 0o600
    assert code.strip() not in server.log.read_text()
    form = {"csrf": csrf_in(guest.get("/setup").text), "name": "first", "password": PASSWORD}
    assert guest.post("/setup", data=form | {"code": ""}).status_code == 403
    assert guest.post("/setup", data=form | {"code": code, "again": "other"}).status_code == 422
    assert guest.post("/setup", data=form | {"code": code}).headers["location"] == "/accounts"
    assert guest.post("/setup", data=form | {"code": code, "name": "second"}).status_code == 403
    assert guest.get("/setup").headers["location"] == "/sign-in"


def test_every_page_needs_a_session_and_every_form_its_token(server, guest):
    operator, colleague = Client(server, "Szajol"), Client(server, "Szajol")
    theirs = {"csrf": csrf_in(colleague.get("/").text)}
    for method, path in ROUTES:
        assert guest.request(method, path).headers["location"].startswith("/sign-in"), path
        if method == "POST":
            answer = operator.post(path, data=theirs)
            assert (answer.status_code, "out of date" in answer.text) == (403, True), path


def test_signing_in_and_out(server, guest):
    give_password(server, "Szob")
    answer = sign_in(guest, "szob", back="//elsewhere.example")
    assert answer.headers["location"] == "/"
    assert re.search("HttpOnly; Max-Age=50400;.*SameSite=lax", answer.headers["set-cookie"])

    board, cookies = guest.get("/"), dict(guest.cookies)
    assert "default-src 'none'; script-src 'self'" in board.headers["content-security-policy"]
    assert not re.search(r'(src|href)="(https?:)?//', board.text)
    form = {"csrf": csrf_in(board.text)}
    from_elsewhere = {"Sec-Fetch-Site": "cross-site"}
    assert guest.post("/sign-out", data=form, headers=from_elsewhere).status_code == 403
    guest.post("/sign-out", data=form)
    guest.cookies = cookies
    assert guest.get("/").status_code == 303


def test_changing_a_password_signs_the_other_devices_out(server, guest):
    give_password(server, "Vác")
    desk, phone = Client(server, "Vác"), Client(server, "Vác")
    new = {"password": "quite another one", "again": "quite another one"}
    assert desk.submit("/password", current="a wrong one", **new).status_code == 403
    assert desk.submit("/password", current=PASSWORD, **new).status_code == 303
    assert phone.get("/").status_code == 303
    assert sign_in(guest, "Vác", new["password"]).status_code == 303


def test_wrong_passwords_are_throttled_and_tell_nothing_of_the_account(server, guest):
    give_password(server, "Bajcsa")
    for name in ("Bajcsa", "nobody"):
        assert [sign_in(guest, name, "wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert "Too many attempts" in sign_in(guest, "Bajcsa").text


def test_a_detector_cannot_sign_in(server, guest):
    give_password(server, "detector")
    assert "for the API only" in sign_in(guest, "detector").text


def test_an_undertaking_sees_only_its_own_trains(server):
    id = server.raise_alarm(alarm())
    own, other = Client(server, "undertaking"), Client(server, "other_undertaking")
    for path in ("/", "/search"):
        assert id in own.get(path).text
        assert id not in other.get(path).text
    for path in (f"/cases/{id}", f"/cases/{id}/sheet.pdf"):
        assert (own.get(path).status_code, other.get(path).status_code) == (200, 404)
    assert other.submit(f"/cases/{id}/reports", type="note", text="x", seen=1).status_code == 404


@pytest.mark.parametrize(
    ("who", "path"),
    [
        ("undertaking", "/books"),
        ("undertaking", "/raise"),
        ("auditor", "/raise"),
        ("line_dispatcher", "/accounts"),
        ("Szob", "/books?station=Szajol"),
        ("Szob", "/books/day.pdf?station=Szajol&book=logbook&day=2026-03-02"),
    ],
)
def test_pages_of_other_roles_are_refused(server, who, path):
    answer = Client(server, who).get(path)
    assert (answer.status_code, answer.headers["content-type"][:9]) == (403, "text/html")


@pytest.mark.parametrize(("who", "offered"), [("Szajol", True), ("Zalaszentiván", False)])
def test_the_menu_offers_raising_only_to_a_post_that_has_a_detector(server, who, offered):
    assert ('href="/raise"' in Client(server, who).get("/search").text) == offered


def test_only_an_admin_manages_accounts(server):
    dispatcher = Client(server, "line_dispatcher")
    for method, path in ROUTES:
        if method == "POST" and path.startswith("/accounts"):
            assert dispatcher.submit(path, name="Szajol", role="admin").status_code == 403


def test_a_post_that_no_file_names_is_marked_since_it_gets_no_stop_order(server):
    admin = Client(server, "admin")
    admin.submit("/accounts", name="typo", role="station", posts="ukk, Szajl")
    page = admin.get("/accounts").text
    assert "Ukk, Szajl" in page and "unknown post: Szajl<" in page


def test_an_admin_issues_and_revokes_a_token(server):
    admin = Client(server, "admin")
    assert admin.submit("/accounts", name="sensor", role="detector").status_code == 303
    assert "is taken" in admin.submit("/accounts", name="Sensor", role="auditor").text
    assert "needs a post" in admin.submit("/accounts", name="box", role="station").text
    assert admin.submit("/accounts/disable", name="admin").status_code == 409

    token = re.search(r"ws_[\w-]+", admin.submit("/accounts/token", name="sensor").text)[0]
    bearer = {"Authorization": f"Bearer {token}"}
    assert server.http.get("/api/v1/alarms", headers=bearer).status_code == 200
    admin.submit("/accounts/revoke", name="sensor")
    assert server.http.get("/api/v1/alarms", headers=bearer).status_code == 401
