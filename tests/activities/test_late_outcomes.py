"""A workflow that was cut off from Temporal offers outcomes that the register knows better."""

import json

from activities.payloads import Offer, outcome_id
from register.cases import cases
from register.delivery import outbox
from states.core.records import Event
from tests.support.alarms import actor, alarm
from tests.support.gateway import Gateway
from tests.support.in_process import until
from wayside.services.container import Services
from wayside.settings import Settings
from wayside.storage import open_register


async def test_the_register_decides_whether_a_delivery_has_failed_or_ended(tmp_path):
    gateway = Gateway()
    settings = Settings(data=tmp_path, signalling={"url": gateway.url})
    with open_register(settings) as database:
        services = Services(settings, database, "")

        async def raised():
            taken = await services.intake.take(json.dumps(alarm()).encode(), actor("detector"))
            id = taken.case.state.id
            tried = await until(lambda: [s for s in gateway.attempts if s["alarm"] == id])
            return id, tried[0]["key"]

        async def after(id, what, key, **details):
            event = Event(id=outcome_id(what, key), report={"type": what, "key": key, **details})
            await services.activities.offer(Offer(id=id, seq=0, event=event))
            return (await database.read(cases.get, id)).state

        failure = {"lines": [{"en": "Stop the train."}], "cause": "no answer in time"}
        id, key = await raised()
        await until(lambda: database.read(outbox.needed_no_more_attempts, key))
        before = (await database.read(cases.get, id)).state
        assert await after(id, "delivery_failed", key, **failure) == before
        assert await after(id, "delivery_ended", key) == before

        gateway.status = 503
        id, key = await raised()
        assert key in (await after(id, "delivery_failed", key, **failure)).undelivered
        assert not (await after(id, "delivery_ended", key)).undelivered
        await services.delivery_service.close()
    gateway.close()
