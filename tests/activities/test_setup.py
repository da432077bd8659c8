"""The contact directory and the adapters' settings, as people write them."""

import pytest

from activities.contacts import Channels, read_contacts
from activities.directory import Directory
from common.errors import BadInput
from states.core.parties import LINE_DISPATCHER, Party, station
from states.core.records import Delivery
from tests.support.server import ROOT
from tests.support.webhook import SECRET
from wayside.services.setup.channels import make_delivery
from wayside.settings import Settings
from wayside.settings_sources import load_settings

SAMPLE = (ROOT / "deploy/contacts.example.toml").read_text()
TYPO = '[[contact]]\nrole = "line_dispatcher\n'
CHANNELS = {
    "smtp": {"host": "127.0.0.1", "sender": "wayside@railway.example"},
    "webhooks": {"sms": {"url": "http://127.0.0.1/", "secret": SECRET}},
}


def directory(folder, text=SAMPLE):
    (folder / "contacts.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    path, channels = folder / "contacts.toml", Channels(True, ["sms"], ["pager"], ["pager"])
    read_contacts(path, channels)
    return Directory(path, channels, folder, folder / "copies")


def test_the_sample_directory_finds_names_however_they_are_typed(tmp_path):
    contacts = directory(tmp_path)
    [cargo] = contacts.of(Party(role="undertaking", name="EXAMPLE cargo"))
    assert (cargo.email, cargo.language) == (["control@cargo.example"], "en")
    assert contacts.of(LINE_DISPATCHER)[0].language == "hu"
    assert contacts.reaches(station("Szob")) and not contacts.of(station("Szob"))[0].webhook
    assert not contacts.reaches(Party(role="undertaking", name="Another Rail"))


def test_a_phone_number_alone_is_no_channel(tmp_path):
    contacts = directory(tmp_path, '[[contact]]\nrole = "line_dispatcher"\nphone = "01 00-02"')
    assert not contacts.reaches(LINE_DISPATCHER)
    assert contacts.phones(LINE_DISPATCHER) == ["01 00-02"]


def test_a_faulty_edit_leaves_the_contacts_as_they_were(tmp_path, caplog):
    contacts = directory(tmp_path)
    contacts.path.write_text("")
    assert contacts.reaches(LINE_DISPATCHER)
    assert "contact: is missing" in caplog.text


def test_a_start_with_a_typo_uses_the_last_good_contacts_and_says_so(tmp_path, caplog):
    path, settings = directory(tmp_path).path, Settings(data=tmp_path, **CHANNELS)
    assert make_delivery(settings, None).directory.faults == []
    path.write_text(TYPO)
    contacts = make_delivery(settings, None).directory
    assert contacts.of(LINE_DISPATCHER)[0].email
    assert "last good version" in caplog.text and "line 2" in str(contacts.faults[0].text)
    path.write_text(SAMPLE)
    assert contacts.faults == []


@pytest.mark.parametrize(("channels", "route"), [({}, []), (CHANNELS, ["directory"])])
def test_without_a_good_version_it_is_as_if_there_were_no_file(tmp_path, channels, route):
    (tmp_path / "contacts.toml").write_text(TYPO)
    service = make_delivery(Settings(data=tmp_path, **channels), None)
    notice = Delivery(key="k", seq=1, kind="notice", lines=[], party=LINE_DISPATCHER)
    assert service.route(notice) == route
    assert "NOT in use" in str(service.directory.faults[0].text)


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ('role = "station", task_list = true', "needs the name"),
        ('role = "station", name = "-", task_list = true', "name: needs a letter or a digit$"),
        ('role = "line_dispatcher"', "needs email, webhook"),
        ('role = "line_dispatcher", webhook = "chat"', r"not one of those in the settings \(sms\)"),
        ('role = "line_dispatcher", email = "a@b.example, c@d.example"', "one plain address"),
        ('role = "line_dispatcher", email = "a@b.example\\nBcc: c@d.example"', "one plain address"),
        ('role = "line_dispatcher", notify = "sms"', r"notify: not one of those .* \(pager\)"),
        ('role = "line_dispatcher", notify = "pager"', "needs a phone number"),
        ('role = "line_dispatcher", email = "nobody"', "one plain address"),
    ],
)
def test_a_faulty_contact_is_named(tmp_path, entry, fault):
    with pytest.raises(BadInput, match=rf"contact\[1\].*{fault}"):
        directory(tmp_path, f"contact = [{{ {entry} }}]")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_settings_survive_windows(tmp_path, encoding):
    text = 'contacts = "címek.toml"\n[smtp]\nusername = "főügyelet"\nca_file = "ca.pem"\n'
    (tmp_path / "wayside.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    settings = load_settings(tmp_path)
    assert settings.smtp.username == "főügyelet"
    assert (settings.contacts, settings.smtp.ca_file) == (
        tmp_path / "címek.toml",
        tmp_path / "ca.pem",
    )


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('smtp = {host = "mail.example"}', "needs a sender"),
        ('mqtt = {host = "a.example", tls = false, username = "a", password = "hush"}', "over TLS"),
        ('mqtt = {topic = "a/#/b"}', "mqtt.topic"),
        ('mqtt = {host = "127.0.0.1", ca_file = "none.pem"}', "none.pem: No such file"),
        ('webhooks.sms = {url = "https://sms.example/hush", secret = "hush"}', "whsec_"),
        ('webhooks.sms = {url = "hush", secret = "hush"}', "http or https"),
        ('signalling = {proxy = "me:hush@proxy.example"}', "signalling.proxy: should be a URL"),
        ('notify.sms.url = "nosuch://hush/{phone}"', "notify.sms.url: Apprise cannot use"),
        ('mqtt = {probe_topic = "elsewhere/probe"}', "probe_topic must be"),
        ('smtp = {host = "mail.example:587", sender = "a@b.example"}', "smtp.host: .* alone"),
        ('mqtt = {host = "mqtts://me:hush@broker.example"}', "mqtt.host: .* alone"),
        ('signalling = {url = "http://me:hush@127.0.0.1", token = "hush"}', "not both"),
        ('signalling = {token = "hush\\nhush"}', "signalling.token: .* one line"),
        ('database.url = "postgresql://me:so@hush@db.example/wayside"', "as %40"),
        ('trusted_proxies = "10.0.0.0/8, proxy.example"', "'proxy.example' is no IP address"),
    ],
)
def test_faulty_settings_stop_the_start_without_showing_a_secret(tmp_path, text, fault):
    (tmp_path / "wayside.toml").write_text(text)
    with pytest.raises(BadInput, match=fault) as refusal:
        make_delivery(load_settings(tmp_path), None)
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("SIGNALLING_URL", "SIGNALLING__URL"),
        ("SIGNALING__URL", "SIGNALLING__URL"),
        ("DATABASE_URL", "DATABASE__URL"),
        ("DEADLINE__STOP", "DEADLINES__STOP"),
        ("PUBLIC__URL", "PUBLIC_URL"),
        ("TRAINNG", "TRAINING"),
    ],
)
def test_a_mistyped_variable_is_named_with_what_was_meant(tmp_path, monkeypatch, typed, meant):
    monkeypatch.setenv(f"WAYSIDE_{typed}", "hush")
    with pytest.raises(BadInput, match=rf"^WAYSIDE_{typed} is no setting.*WAYSIDE_{meant}\?$"):
        load_settings(tmp_path)


def test_the_variables_of_the_commands_and_of_kubernetes_are_no_mistake(tmp_path, monkeypatch):
    for name in ("URL", "TOKEN", "LANG", "PORT", "SERVICE_HOST", "TEMPORAL_PORT"):
        monkeypatch.setenv(f"WAYSIDE_{name}", "x")
    monkeypatch.setenv("WAYSIDE_MQTT__HOST", "::1")
    assert load_settings(tmp_path).mqtt.host == "::1"
