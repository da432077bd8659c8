"""Each adapter by itself, against a real server."""

import asyncio
import base64
import socket
from contextlib import closing

import pytest

from activities.adapter_settings import SmtpSettings, WebhookSettings
from activities.adapters import NotDelivered
from activities.adapters.mail import Mail
from activities.adapters.webhooks import Webhooks, signature
from activities.contacts import Channels
from activities.directory import Directory
from register.cases.transaction import Transaction
from register.delivery.outbox import OutboxItem
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.core.parties import LINE_DISPATCHER
from states.core.records import Delivery
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.mail import Certificates, MailServer, text_of
from tests.support.night import composer_for
from tests.support.story import START, sites
from tests.support.webhook import Receiver
from wayside.services.setup.channels import make_delivery
from wayside.settings import Settings
from wayside.storage import open_register

ADDRESS = "line@railway.example"


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The directory, the composer, and a message for the line dispatcher."""
    folder = tmp_path_factory.mktemp("channels")
    entry = f'role = "line_dispatcher", email = "{ADDRESS}", webhook = "sms"'
    (folder / "contacts.toml").write_text(f"contact = [{{ {entry} }}]")
    passage = parse_alarm(alarm(train={"number": "1\r\nBcc: x@y.example"}), sites())
    rules = AlarmRules(site=sites()["szajol-hotbox"])
    case = AlarmCase.open("A1", passage, rules, actor("detector"), START)
    [delivery] = [each for each in case.deliveries if each.party == LINE_DISPATCHER]
    with open_register(Settings(data=folder)) as database:
        with database.writing() as db:
            Transaction(db).add(case, "detector")
        directory = Directory(folder / "contacts.toml", Channels(True, ["sms"]), folder, folder)
        yield (
            directory,
            composer_for(database, directory, folder),
            OutboxItem("A1-m1", "A1", "", delivery),
        )


def mail_to(server, office, **changes):
    given = {name.removeprefix("smtp__"): value for name, value in server.settings.items()}
    return Mail(SmtpSettings(**given | changes), *office[:2])


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
async def test_mail_goes_with_a_login_and_users_text_stays_text(tmp_path, office, security):
    with MailServer(tmp_path, security) as server:
        await mail_to(server, office).send(office[2], ADDRESS)
    [message] = server.received
    assert message["Message-ID"] == "<A1-m1@railway.example>"
    assert "Bcc: x@y.example" in message["Subject"] and "Bcc" not in message
    assert "Megtett intézkedés" in text_of(message)


@pytest.mark.parametrize(
    ("security", "changes", "cause"),
    [
        ("starttls", {"password": "wrong"}, "login was refused"),
        ("starttls", {"username": None, "password": None}, "SMTP 530"),
        ("starttls", {"ca_file": None}, "certificate is not trusted"),
        ("tls", {"ca_file": None}, "certificate is not trusted"),
        ("none", {"security": "starttls"}, "does not offer the STARTTLS"),
    ],
)
async def test_a_fault_that_can_be_mended_is_named_and_retried(
    tmp_path, office, security, changes, cause
):
    with MailServer(tmp_path, security) as server, pytest.raises(NotDelivered, match=cause) as no:
        await mail_to(server, office, **changes).send(office[2], ADDRESS)
    assert not no.value.final and not server.attempts


async def test_mail_goes_even_if_the_data_sheet_cannot_be_made(tmp_path, office, monkeypatch):
    monkeypatch.setattr("activities.adapters.message_text.data_sheet", lambda *given: 1 / 0)
    with MailServer(tmp_path) as server:
        await mail_to(server, office).send(office[2], ADDRESS)
    assert "nem sikerült csatolni" in text_of(server.received[0])


async def test_a_server_that_never_answers_holds_up_only_a_few_attempts(tmp_path, office):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        mail = mail_to(MailServer(tmp_path), office, port=silent.getsockname()[1], timeout=0.3)
        sending = [mail.send(office[2], ADDRESS) for _ in range(200)]
        causes = list(map(str, await asyncio.gather(*sending, return_exceptions=True)))
    assert sum(cause.startswith("no answer") for cause in causes) == 43
    assert causes.count("too many messages are waiting for this channel") == 157


async def test_a_wrong_password_is_tried_once_and_then_the_channel_is_paused(tmp_path, office):
    with MailServer(tmp_path) as server:
        mail = mail_to(server, office, password="wrong", login_pause=1)
        sending = [mail.send(office[2], ADDRESS) for _ in range(20)]
        failures = await asyncio.gather(*sending, return_exceptions=True)
        assert all("paused" in str(failure) and not failure.final for failure in failures)
        assert server.logins == ["PLAIN", "LOGIN"]
        server.password = "wrong"
        await asyncio.sleep(1)
        await asyncio.gather(*(mail.send(office[2], ADDRESS) for _ in range(4)))
    assert len(server.received) == 4


def test_the_signature_is_that_of_standard_webhooks_own_example():
    key = base64.b64decode("MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    signed = signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


async def test_a_webhook_goes_over_tls_only_to_a_trusted_server(tmp_path, office):
    certificates = Certificates(tmp_path)
    with closing(Receiver(tls=certificates.context)) as receiver:

        async def send(ca_file):
            url, secret = receiver.settings.values()
            hook = WebhookSettings(url=url, secret=secret, ca_file=ca_file)
            webhooks = Webhooks({"sms": hook}, *office[:2])
            try:
                await webhooks.send(office[2], "sms")
            finally:
                await webhooks.close()

        with pytest.raises(NotDelivered, match="certificate is not trusted"):
            await send(None)
        await send(certificates.ca_file)
    assert [message["id"] for message in receiver.received] == ["A1-m1"]


async def test_an_order_goes_over_tls_only_to_a_trusted_gateway(tmp_path):
    certificates = Certificates(tmp_path)
    order = Delivery(key="A1-stop", seq=1, kind="signal", lines=[], signal={"action": "stop"})
    with closing(Gateway(certificates.context)) as gateway:

        async def send(ca_file):
            delivery_service = make_delivery(
                Settings(signalling={"url": gateway.url, "ca_file": ca_file}), None
            )
            try:
                await delivery_service.adapters["gateway"].send(
                    OutboxItem(order.key, "A1", "gateway", order), ""
                )
            finally:
                await delivery_service.close()

        with pytest.raises(NotDelivered, match="certificate is not trusted"):
            await send(None)
        await send(certificates.ca_file)
    assert [signal["key"] for signal in gateway.received] == ["A1-stop"]


async def test_with_e_mail_but_no_contacts_everybody_must_be_phoned(tmp_path, office):
    item, smtp = office[2], {"host": "127.0.0.1", "sender": ADDRESS}
    assert make_delivery(Settings(data=tmp_path / "none"), None).route(item.delivery) == []
    delivery_service = make_delivery(Settings(data=tmp_path / "none", smtp=smtp), None)
    [channel] = delivery_service.route(item.delivery)
    with pytest.raises(NotDelivered, match="no channel") as failure:
        await delivery_service.adapters[channel].send(item, "")
    assert failure.value.final
