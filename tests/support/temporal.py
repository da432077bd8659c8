"""A Temporal of its own, standing in for an external cluster."""

import asyncio
from contextlib import suppress

from temporalio.exceptions import TemporalError

from tests.support.waiting import eventually
from wayside.settings import Settings, TemporalSettings
from wayside.temporal.connection import connect, describe_namespace
from wayside.temporal.embedded import EmbeddedTemporal, running_in
from wayside.temporal.encryption import Encrypted, history_key
from wayside.temporal.large_payloads import LargePayloads


def ask(address, question, namespace="default", codec=None):
    """Runs `await question(client)` from a test that is not async."""

    async def run():
        return await question(await connect(TemporalSettings(namespace=namespace), address, codec))

    return asyncio.run(run())


def ask_with_key(data, question):
    """Of a data folder's embedded Temporal, whose payloads are encrypted."""
    return ask(
        running_in(data)[1], question, codec=Encrypted(history_key(data), LargePayloads(None))
    )


class Temporal:
    def __init__(self, folder, namespace="default"):
        folder.mkdir(exist_ok=True)
        self.folder, self.namespace = folder, namespace
        self._server = EmbeddedTemporal(Settings(data=folder, temporal={"namespace": namespace}))
        self.address = self._server.address
        self.settings = {"temporal__address": self.address, "temporal__namespace": namespace}

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    def start(self):
        """From a thread that outlives it: the kernel ends it with the thread that started it."""
        self._server.start()
        eventually(self._answers, timeout=120, pause=0.2)
        return self

    def stop(self):
        self._server.stop()

    def kill(self):
        running_in(self.folder)[0].kill()
        self._server.stop()

    def ask(self, question):
        return ask(self.address, question, self.namespace)

    def _answers(self):
        with suppress(RuntimeError, TemporalError):
            return self.ask(describe_namespace)
