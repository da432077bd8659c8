"""The outbox on a real register, with real receivers and no Temporal at all."""

import asyncio
import email
import email.policy
import json
import random
import threading
from collections import defaultdict
from contextlib import closing

import pytest

from activities.adapters import NotDelivered
from activities.adapters.mail import subject_header
from register import clock
from register.cases.transaction import Transaction
from register.delivery import outbox
from register.journals import journal
from rulebook.intake.parse_alarm import parse_alarm
from states.alarm.case import AlarmCase
from states.alarm.state import AlarmRules
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.in_process import until
from tests.support.mail import MailServer
from tests.support.register_outage import outage_of
from tests.support.story import sites
from tests.support.webhook import SECRET, Receiver
from wayside.jobs.job import Job
from wayside.jobs.runner import JobRunner
from wayside.services.setup.channels import make_delivery
from wayside.settings import Settings
from wayside.storage import open_register


class Outbox:
    def __init__(self, folder, database, gateway, sms):
        self.folder, self.database, self.gateway, self.sms = folder, database, gateway, sms
        self.started, self.jobs = [], []
        self.on_duty("day")

    def on_duty(self, *phones, channel='webhook = "sms"'):
        entries = (f'{{role = "station", name = "*", {channel}, phone = "{p}"}},' for p in phones)
        dispatcher = '{role = "line_dispatcher", task_list = true}'
        text = f'language = "en"\ncontact = [{"".join(entries)} {dispatcher}]'
        (self.folder / "contacts.toml").write_text(text)

    def process(self, retrying=False, **changes):
        url, secret = self.sms.settings.values()
        given = {"signalling": {"url": self.gateway.url}}
        given["webhooks"] = {"sms": {"url": url, "secret": secret}}
        service = make_delivery(Settings(data=self.folder, **given | changes), self.database)
        self.started.append(service)
        if retrying:
            job = Job("stop_orders", service.signals.rounds)
            self.jobs.append(asyncio.create_task(JobRunner().run(job)))
        return service

    def open(self, service):
        """Returns the stop order and the message to the station."""
        rules = AlarmRules(site=sites()["szajol-hotbox"])
        passage = parse_alarm(alarm(), sites())
        self.case = AlarmCase.open("A1", passage, rules, actor("detector"), clock.now())
        with self.database.writing() as db:
            Transaction(db, service.route).add(self.case, "detector")
            items = [pending.item for pending in outbox.pending_of(db, "A1")]
        return sorted(items, key=lambda item: not item.is_order)

    def report(self, type, **fields):
        event = Event(id=type, actor=actor("Szajol"), report={"type": type, **fields})
        with self.database.writing() as db:
            assert not Transaction(db, self.signals_only).report("A1", event).reasons

    def signals_only(self, delivery):
        return [] if delivery.party else ["gateway"]

    def entries(self, item):
        with self.database.reading() as db:
            return [e.data for e in journal.entries_of(db, "A1") if e.data.get("key") == item.key]

    def results(self, item):
        return [data["result"] for data in self.entries(item) if "result" in data]

    def pending_with(self, item):
        with self.database.reading() as db:
            return {each.item.channel: each.item for each in outbox.pending_with(db, item.key)}


@pytest.fixture
async def box(tmp_path):
    with (
        open_register(Settings(data=tmp_path)) as database,
        closing(Gateway()) as gateway,
        closing(Receiver()) as sms,
    ):
        yield (made := Outbox(tmp_path, database, gateway, sms))
        for job in made.jobs:
            job.cancel()
        for service in made.started:
            await service.close()


async def failure_of(service, item):
    with pytest.raises(NotDelivered) as failure:
        await service.deliver(item.key)
    return failure.value


async def test_an_order_is_retried_until_it_arrives_and_the_journal_stays_short(box):
    box.gateway.status, box.gateway.headers = 429, {"Retry-After": "600"}
    service, _ = box.process(retrying=True), box.process(retrying=True)
    order, _ = box.open(service)
    for _ in range(40):
        failure = await failure_of(service, order)
    assert failure.phone_now and failure.retry_in is None
    box.gateway.status = 200
    await until(lambda: "sent" in box.results(order))
    failed, sent = [data for data in box.entries(order) if "attempt" in data]
    assert failed["attempt"] == 1 and sent["failures"] == sent["attempt"] - 1 >= 40
    assert len({json.dumps(signal) for signal in box.gateway.attempts}) == 1


@pytest.mark.parametrize("end", ["sent", "cancelled", "abandoned"])
async def test_a_message_that_keeps_failing_has_one_entry_with_the_count(box, end):
    box.sms.status, service = 503, box.process()
    _, message = box.open(service)
    for box.sms.status in [503] * 20 + [502] * 10:
        await failure_of(service, message)
    assert box.results(message) == ["failed"]
    if end == "sent":
        box.sms.status = 200
        await service.deliver(message.key)
    with box.database.writing() as db:
        if end == "cancelled":
            outbox.withdraw(db, message, clock.now())
        outbox.abandon(db, message.key, clock.now())
        last = journal.entries_of(db, message.case_id)[-1]
    assert box.results(message) == ["failed", end] and last.data["failures"] == 30
    assert "Failed attempts: 30." in str(last.text) and "HTTP 502" in str(last.text)


async def test_an_attempt_that_hangs_does_not_hold_up_the_next(box):
    hang = threading.Event()
    box.gateway.answer = lambda signal: len(box.gateway.attempts) == 1 and hang.wait(90) and 503
    service = box.process(True, signalling={"url": box.gateway.url, "timeout": 90})
    order, _ = box.open(service)
    await until(lambda: box.results(order) == ["sent"])
    hang.set()
    await service.close()
    assert box.results(order) == ["sent"]


async def test_an_order_goes_on_and_arrives_once_while_the_register_is_down(box):
    box.gateway.status = 503
    order, _ = box.open(box.process(retrying=True))
    await until(lambda: box.results(order))
    with outage_of(box.database) as refused:
        await until(lambda: len(refused) > 2)
        box.gateway.status = 200
        await until(lambda: box.gateway.received)
        await asyncio.sleep(2)
        assert not box.database.takes_writes
    await until(lambda: "sent" in box.results(order))
    assert len(box.gateway.received) == 1


async def test_a_gateway_that_is_set_up_later_gets_the_orders_that_stand(box):
    box.open(box.process(signalling={}))
    box.process(retrying=True)
    [order] = await until(lambda: box.gateway.received)
    assert (order["action"], order["places"]) == ("stop", ["Szajol"])


async def test_an_order_that_has_ended_is_not_retried(box):
    box.gateway.status = 503
    order, _ = box.open(box.process(retrying=True))
    await until(lambda: box.results(order))
    box.report("stop_missed", place="Szajol")
    await until(lambda: len({signal["key"] for signal in box.gateway.attempts}) > 1)
    box.gateway.status = 200
    await until(lambda: box.gateway.received)
    await asyncio.sleep(2)
    assert box.results(order)[-1] == "cancelled"
    assert order.key not in {signal["key"] for signal in box.gateway.received}


async def test_retry_after_holds_in_every_process_and_a_delayed_stop_is_phoned(box):
    box.sms.status, box.sms.headers = 429, {"Retry-After": "30"}
    service = box.process()
    _, message = box.open(service)
    failures = [await failure_of(each, message) for each in (service, service, box.process())]
    assert len(box.sms.attempts) == 1
    assert all(failure.phone_now and 0 < failure.retry_in <= 30 for failure in failures)


async def test_one_id_has_one_body_and_a_changed_case_replaces_the_message(box):
    box.sms.status, service = 503, box.process()
    _, message = box.open(service)
    for each in (service, box.process()):
        await failure_of(each, message)
    box.report("train_stopped", place="Szajol")
    for each in (service, box.process()):
        await failure_of(each, message)
    bodies = defaultdict(set)
    for attempt in box.sms.attempts:
        bodies[attempt["id"]].add(json.dumps(attempt))
    [first], [second] = bodies.pop(message.key), bodies.pop(f"{message.key}-2")
    assert "Stop the train" in first and "Stop the train" not in second and not bodies
    assert box.results(message).count("replaced") == 1


async def test_a_message_with_nothing_left_to_say_is_withdrawn(box):
    box.sms.status, service = 503, box.process()
    _, message = box.open(service)
    await failure_of(service, message)
    box.report("informed", party="line_dispatcher")
    box.report("train_stopped", place="Szajol")
    box.report("crew_notified")
    await service.deliver(message.key)
    assert box.results(message) == ["failed", "cancelled"] and len(box.sms.attempts) == 1


async def test_a_waiting_message_follows_the_directory(box):
    box.sms.status, service = 503, box.process()
    _, day = box.open(service)
    await failure_of(service, day)
    box.on_duty("night", "deputy")
    await service.deliver(day.key)
    waiting = box.pending_with(day)
    assert set(waiting) == {"webhook sms night", "webhook sms deputy"}
    box.sms.status = 200
    await service.deliver(waiting["webhook sms deputy"].key)
    box.on_duty("day", "deputy")
    await service.deliver(waiting["webhook sms night"].key)
    assert set(box.pending_with(day)) == {"webhook sms day"}
    await service.deliver(day.key)
    assert [sent["data"]["to"]["phone"] for sent in box.sms.received] == ["deputy", "day"]


async def test_a_mail_server_that_is_slow_after_the_final_dot_gets_one_copy(box):
    answer = threading.Event()

    class Slow(MailServer):
        async def handle_DATA(self, *session):
            reply = await super().handle_DATA(*session)
            await asyncio.to_thread(answer.wait, 60)
            return reply

    with Slow(box.folder) as mail:
        smtp = {name.removeprefix("smtp__"): value for name, value in mail.settings.items()}
        box.on_duty("day", channel='email = "szajol@railway.example"')
        service, other = box.process(smtp=smtp | {"timeout": 2}), box.process(smtp=smtp)
        _, message = box.open(service)
        sending = asyncio.create_task(service.deliver(message.key))
        await until(lambda: mail.attempts)
        await asyncio.sleep(2.5)
        assert "not taken the message yet" in str(await failure_of(other, message))
        answer.set()
        await sending
    assert len(mail.attempts) == 1 and box.results(message) == ["sent"]


def test_a_subject_reads_the_same_however_it_is_folded():
    dice = random.Random(1)
    words = ["és", "fékellenőrző", "hőnfutásjelző", "Szajol,", "45218", "=?utf-8?q?x?=", "ő" * 40]
    for _ in range(500):
        pool = words if dice.random() < 0.8 else words[3:5]
        subject = " ".join(dice.choices(pool, k=dice.randint(1, 14)))[:190].strip()
        header = f"Subject: {subject_header(subject, 'A1')}\r\n"
        assert header.isascii() and max(map(len, header.splitlines())) <= 78
        read = email.message_from_string(header, policy=email.policy.default)["Subject"]
        assert read == f"{subject} [A1]"


async def test_orders_and_messages_go_through_a_proxy(box, monkeypatch):
    """The receivers stand in for the proxy: the hosts in the URLs do not exist."""
    monkeypatch.setenv("http_proxy", box.gateway.url.removesuffix("/orders"))
    monkeypatch.setenv("no_proxy", "")
    proxy = next(iter(box.sms.settings.values())).rpartition("/")[0]
    hook = {"url": "http://sms.invalid/", "secret": SECRET, "proxy": proxy}
    service = box.process(signalling={"url": "http://gateway.invalid/"}, webhooks={"sms": hook})
    for item in box.open(service):
        await service.deliver(item.key)
    assert len(box.gateway.received) == len(box.sms.received) == 1
