"""Against a real OpenID provider."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from playwright.sync_api import expect

from register.access import accounts, sessions
from register.journals import setup_log
from tests.support.browser import accessibility_faults, browser, consoles, csrf_in  # noqa: F401
from tests.support.openid import SECRET, OpenIdProvider
from tests.support.server import Server
from wayside.auth import passwords, sso_accounts
from wayside.auth.sso_settings import SsoSettings
from wayside.refusals import Refusal

GROUPS = {
    "Dispatchers": {"role": "line_dispatcher"},
    "Szajol": {"role": "station", "posts": ["Szajol"]},
    "Szolnok": {"role": "station", "posts": ["Szolnok"]},
}


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    return OpenIdProvider(tmp_path_factory.mktemp("provider"))


@pytest.fixture(scope="module")
def server(provider, tmp_path_factory):
    sso = {"sso__issuer": provider.url, "sso__client_secret": SECRET}
    # The server starts first: it must not need the provider for that.
    with Server(
        tmp_path_factory.mktemp("sso") / "data", **sso, sso__groups=json.dumps(GROUPS)
    ) as s:
        provider.start(f"{s.url}/sign-in/sso/callback")
        yield s
        provider.stop()


@pytest.fixture
def web(server):
    headers = {"Accept-Language": "en"}
    with httpx.Client(base_url=server.url, headers=headers, trust_env=False, timeout=60) as client:
        yield client


def way_back(web, login, start="/sign-in/sso"):
    """Fills in the provider's forms, and gives the address to which it sends the browser."""
    answer = web.get(start)
    while not (answer.is_redirect and "/sso/callback?" in answer.headers["location"]):
        if answer.is_redirect:
            answer = web.send(answer.next_request)
        else:
            form = dict(re.findall(r'type="hidden" name="(\w+)" value="(\w+)"', answer.text))
            action = re.search(r'action="([^"]+)"', answer.text)[1]
            answer = web.post(action, data=form | {"login": login, "password": "any"})
    return answer.headers["location"]


def sign_in(web, login):
    return web.get(way_back(web, login))


def is_signed_in(web):
    return web.get("/password").status_code == 200


def account(server, name):
    with server.register() as database, database.reading() as db:
        return accounts.find(db, name)


def test_a_person_signs_in_with_a_browser_and_gets_the_posts_of_their_groups(
    server,
    provider,
    consoles,  # noqa: F811
):
    provider.knows("u1", "Night shift", "Szolnok", "Canteen", "Szajol")
    page = consoles.open(None, "/search?train=501")
    assert accessibility_faults(page) == []
    page.get_by_role("link", name="Use single sign-on").click()
    page.locator("[name=login]").fill("u1")
    page.locator("[name=password]").fill("any")
    page.get_by_role("button", name="Sign-in").click()
    page.get_by_role("button", name="Continue").click()
    expect(page).to_have_url(f"{server.url}/search?train=501")
    made = account(server, "Night shift")
    assert (made.role, made.posts) == ("station", ["Szajol", "Szolnok"])

    # The next shift, at the same browser, is asked who they are.
    page.locator("summary", has_text="Night shift").click()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("link", name="Use single sign-on").click()
    expect(page.locator("[name=login]")).to_be_visible()


def test_it_asks_for_a_code_with_pkce(web):
    asked = parse_qs(urlsplit(web.get("/sign-in/sso").headers["location"]).query)
    assert (asked["response_type"], asked["code_challenge_method"]) == (["code"], ["S256"])
    assert (asked["prompt"], asked["max_age"]) == (["login"], ["0"])


def test_a_missing_groups_claim_is_logged_and_ends_no_session(server, provider, web, caplog):
    provider.knows("u7", "Joiner", "Szajol")
    sign_in(web, "u7")
    settings = SsoSettings(issuer=provider.url, groups={"Szajol": {"role": "auditor"}})
    with server.register() as database, database.writing() as db, pytest.raises(Refusal):
        sso_accounts.admit(db, settings, {"sub": "u7"})
    assert "sent no claim 'groups'" in caplog.text and is_signed_in(web)


def test_the_rights_follow_the_groups_and_each_change_is_journalled(server, provider, web):
    provider.knows("u2", "Mover", "Szajol")
    sign_in(web, "u2")
    provider.knows("u2", "Renamed", "Szajol", "Dispatchers")
    sign_in(web, "u2")
    assert (account(server, "Mover").role, account(server, "Renamed")) == ("line_dispatcher", None)
    with server.register() as database, database.reading() as db:
        changes = [e.data for e in setup_log.page(db, 50)[0] if e.data.get("account") == "Mover"]
    assert [data["change"] for data in changes] == ["changed", "added"]
    assert is_signed_in(web)
    provider.knows("u2", "Mover", "Canteen")
    assert "None of your groups" in sign_in(web, "u2").text
    assert not is_signed_in(web)


def test_a_name_at_the_provider_opens_no_local_account(server, provider, web):
    server.token("auditor")
    provider.knows("u3", "AUDITOR", "Szajol")
    assert "belongs to another account" in sign_in(web, "u3").text
    assert not is_signed_in(web) and account(server, "auditor").role == "auditor"


def test_a_disabled_account_stays_out(server, provider, web):
    provider.knows("u4", "Leaver", "Szajol")
    sign_in(web, "u4")
    with server.register() as database, database.writing() as db:
        accounts.set_disabled(db, "Leaver", True)
    assert "is disabled" in sign_in(web, "u4").text and not is_signed_in(web)


def test_the_way_back_works_once_and_only_in_the_browser_that_began(server, provider, web):
    provider.knows("u5", "Once", "Szajol")
    address = way_back(web, "u5", "/sign-in/sso?back=//elsewhere.example")
    began = {c.name: c.value for c in web.cookies.jar}
    assert httpx.get(address, trust_env=False, timeout=60).status_code == 403
    assert web.get(address).headers["location"] == "/"
    with httpx.Client(base_url=server.url, cookies=began, trust_env=False, timeout=60) as again:
        assert again.get(address).status_code == 502 and not is_signed_in(again)
    assert "invalid_grant" in server.log.read_text()
    assert SECRET not in server.log.read_text()


def test_local_accounts_and_sessions_work_while_the_provider_is_down(server, provider, web):
    provider.knows("u6", "Early", "Szajol")
    sign_in(web, "u6")
    server.token("Szajol")
    with server.register() as database, database.writing() as db:
        sessions.set_password_hash(db, "Szajol", passwords.hashed("a long password"))
    provider.stop()
    assert is_signed_in(web) and server.ready()
    web.cookies.clear()
    page = web.get("/sign-in/sso")
    assert page.status_code == 502 and "Single sign-on is not working" in page.text
    form = {"csrf": csrf_in(page.text), "name": "Szajol", "password": "a long password"}
    assert web.post("/sign-in", data=form).status_code == 303 and is_signed_in(web)

    # It comes back with a new signing key.
    provider.start(f"{server.url}/sign-in/sso/callback")
    web.cookies.clear()
    assert sign_in(web, "u6").status_code == 303
