"""The connection that is opened while an order is being committed."""

from contextlib import closing

import pytest

from activities.adapters import NotDelivered, gateway
from common.text import msg
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery
from tests.support.gateway import Gateway
from tests.support.in_process import until
from wayside.temporal.embedded import free_port

STOP = Delivery(key="k", seq=1, kind="signal", lines=[msg("Stop")], signal={"action": "stop"})
ORDER = OutboxItem("k", "A1", "gateway", STOP)


@pytest.mark.parametrize("commit_is_slower", [True, False])
async def test_it_carries_nothing_until_the_order_takes_it(commit_is_slower):
    with closing(Gateway()) as far_end:
        adapter = gateway.Gateway(far_end.url, None, timeout=60)

        async def connected():
            return far_end.connections

        adapter.connect_soon()
        if commit_is_slower:
            await until(connected)
        assert not far_end.attempts
        await adapter.send(ORDER, "")
        await adapter.close()
        assert (far_end.connections, far_end.received) == (1, [{"action": "stop", "key": "k"}])


async def test_if_it_is_refused_the_order_says_why():
    adapter = gateway.Gateway(f"http://127.0.0.1:{free_port()}/", None, timeout=60)
    adapter.connect_soon()
    with pytest.raises(NotDelivered, match="nothing listens"):
        await adapter.send(ORDER, "")
    await adapter.close()
