"""The connection that is opened while an order is being committed."""

from contextlib import closing
from unittest.mock import AsyncMock, Mock

import pytest

from activities.adapters import NotDelivered, gateway
from common.text import msg
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery
from tests.simulation.test_aftermath import FUZES, driver, runner, sent_now  # noqa: F401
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


def test_none_is_opened_that_no_order_would_take(driver):  # noqa: F811
    """Left idle, it would block a gateway that serves one connection at a time."""
    adapter = driver.process.sender._gateway
    adapter.connect_soon = Mock()
    # The first order stays under way.
    driver.process.sender.send_due, driver._settle = Mock(), AsyncMock()
    id = driver.send(sent_now(driver, FUZES, "red", "even"))
    assert driver.report(id, "Füzesabony", {"type": "acknowledged"}).accepted
    adapter.connect_soon.assert_called_once()
