"""The server's client of Temporal. The server runs without it, and connects when it can."""

import asyncio
import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from datetime import timedelta
from hashlib import sha256
from typing import Any

from google.protobuf.duration_pb2 import Duration
from pydantic_core import to_json
from temporalio.api.namespace.v1 import NamespaceConfig
from temporalio.api.workflowservice.v1 import UpdateNamespaceRequest
from temporalio.client import Client, WithStartWorkflowOperation, WorkflowUpdateFailedError
from temporalio.common import WorkflowIDConflictPolicy
from temporalio.converter import PayloadCodec
from temporalio.exceptions import TemporalError
from temporalio.service import RPCError, RPCStatusCode

from register.delivery.inbox import WorkflowNote
from wayside.settings import TemporalSettings
from wayside.temporal.connection import connect, describe_namespace, tls_of
from workflows.generation import MEMO
from workflows.kinds import WORKFLOWS

log = logging.getLogger(__name__)

SUBMIT_TIMEOUT = timedelta(seconds=12)
# The embedded Temporal may take this long to start before its silence is logged.
_START_SECONDS = 15


class TemporalDown(Exception):
    """Temporal, or every worker, does not answer."""


class TemporalClient:
    def __init__(self, settings: TemporalSettings, address: str, codec: PayloadCodec) -> None:
        self.settings, self.address, self.codec = settings, address, codec
        # Settings that can never work are refused now, not retried for ever.
        tls_of(settings)
        self.connected = asyncio.Event()
        self.healthy = False
        self.client: Client
        self._last_error: str | None = None

    async def watch(self, first: Callable[[Client], Awaitable[None]] | None = None) -> None:
        """Connects, runs `first` before anything else may use Temporal, then keeps probing."""
        began = time.monotonic()
        while not self.connected.is_set():
            try:
                client = await connect(self.settings, self.address, self.codec)
                await describe_namespace(client)
                self.client = client
                if not self.settings.address:
                    await self._raise_retention()
                if first:
                    await first(client)
                self.connected.set()
            except (RuntimeError, TemporalError) as error:
                starting = not self.settings.address and time.monotonic() - began < _START_SECONDS
                if not starting:
                    self._log_once(error)
                await asyncio.sleep(0.1 if starting else 1)
        while True:
            await self.check()
            await asyncio.sleep(1)

    async def check(self) -> bool:
        if not self.connected.is_set():
            return False
        try:
            await describe_namespace(self.client)
        except TemporalError as error:
            self.healthy = False
            self._log_once(error)
        else:
            if self._last_error:
                log.info("Temporal answers again")
            self.healthy, self._last_error = True, None
        return self.healthy

    def _log_once(self, error: Exception) -> None:
        if self._last_error != str(error):
            self._last_error = str(error)
            log.error("Temporal at %s cannot be used: %s", self.address, error)

    async def start(self, kind: str, id: str) -> None:
        """Starts a case's workflow unless it is running."""
        await self._require()
        try:
            await self.client.start_workflow(
                WORKFLOWS[kind].__name__,
                args=[id, None],
                rpc_timeout=SUBMIT_TIMEOUT,
                # A worker in this process gets the first task with the answer: one commit less.
                request_eager_start=True,
                **self._start_options(id),
            )
        except TemporalError as error:
            raise TemporalDown from error

    async def submit(self, kind: str, id: str, note: WorkflowNote) -> None:
        """Returns once the case's workflow has the note. It is started if it is not running."""
        await self._require()
        # Under one id, a note that two processes forward is in the history once.
        pause, update_id = 0.1, f"{note.seq}-{sha256(to_json(note)).hexdigest()[:16]}"
        try:
            async with asyncio.timeout(SUBMIT_TIMEOUT.total_seconds()):
                while True:
                    try:
                        return await self._update(kind, id, note, update_id)
                    except TemporalError as error:
                        # The SDK turns a cancelled call into an error of its own.
                        if (task := asyncio.current_task()) and task.cancelling():
                            raise asyncio.CancelledError from None
                        # A run that ended with this update unfinished fails its id for ever.
                        if isinstance(error, WorkflowUpdateFailedError):
                            update_id = secrets.token_hex(16)
                        log.info("Submitting to %s again: %s", id, error)
                        await asyncio.sleep(pause := min(2 * pause, 2))
        except TimeoutError as error:
            raise TemporalDown from error

    async def _update(self, kind: str, id: str, note: WorkflowNote, update_id: str) -> None:
        name = WORKFLOWS[kind].update_name(note)
        try:
            await self.client.get_workflow_handle(id).execute_update(name, note, id=update_id)
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise
            # Not started yet, or ended with its case.
            start: WithStartWorkflowOperation[Any, Any] = WithStartWorkflowOperation(
                WORKFLOWS[kind].__name__, args=[id, None], **self._start_options(id)
            )
            await self.client.execute_update_with_start_workflow(
                name, note, start_workflow_operation=start, id=update_id
            )

    def _start_options(self, id: str) -> dict[str, Any]:
        return {
            "id": id,
            "task_queue": self.settings.task_queue,
            "id_conflict_policy": WorkflowIDConflictPolicy.USE_EXISTING,
            "memo": MEMO,
        }

    async def _require(self) -> None:
        if not (self.healthy or await self.check()):
            raise TemporalDown

    async def _raise_retention(self) -> None:
        keep = Duration(seconds=self.settings.retention_days * 86_400)
        config = NamespaceConfig(workflow_execution_retention_ttl=keep)
        await self.client.workflow_service.update_namespace(
            UpdateNamespaceRequest(namespace=self.settings.namespace, config=config)
        )
