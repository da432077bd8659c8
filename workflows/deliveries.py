"""A workflow's signals and messages, each until it arrives, becomes a duty to phone, or ends."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

from temporalio import workflow
from temporalio.exceptions import ActivityError, is_cancelled_exception

from activities.payloads import Unsent, outcome_id
from common.text import Text
from states.core.records import Entry, Event
from workflows import calls, summaries


class Deliveries:
    def __init__(
        self, report: Callable[[Event], Awaitable[Any]], is_closed: Callable[[], bool]
    ) -> None:
        self._report, self._is_closed = report, is_closed
        # Each returns what is left to send.
        self.tasks: list[asyncio.Task[list[Unsent]]] = []
        self._tried: set[str] = set()
        self._retried: dict[str, asyncio.Task[list[Unsent]]] = {}

    def send(self, signals: dict[str, Text], messages: list[str], cause: list[Entry]) -> None:
        if new := {key: text for key, text in signals.items() if key not in self._tried}:
            send = calls.send_last if self._is_closed() else partial(calls.send, "signal")
            self._start(send(list(new), summaries.of_signals(new.values())))
        if keys := [key for key in messages if key not in self._tried]:
            self._start(calls.send("tell", keys, summaries.of_messages(len(keys), cause)))
        self._tried.update(signals, messages)

    def note_ended(self, key: str) -> None:
        self._start(self._note("delivery_ended", {"key": key}))

    def has_finished_one(self) -> bool:
        return any(task.done() for task in self.tasks)

    async def carry_on(self) -> None:
        """Retries what the finished tasks have left. A task's exception is raised here."""
        finished = [task for task in self.tasks if task.done()]
        self.tasks = [task for task in self.tasks if not task.done()]
        self._retried = {key: task for key, task in self._retried.items() if not task.done()}
        for task in finished:
            for item in await task:
                if item.key not in self._retried:
                    self._retried[item.key] = self._start(self._retry(item))

    def _start(self, work: Coroutine[Any, Any, list[Unsent]]) -> asyncio.Task[list[Unsent]]:
        self.tasks.append(task := asyncio.create_task(work))
        return task

    async def _retry(self, item: Unsent) -> list[Unsent]:
        """Returns what is left to send of the message, if its addresses have changed."""
        if item.held_for:
            return await self._hold(item, item.held_for)
        if not item.noted:
            outcome = await calls.try_until_phoning(item)
            if isinstance(outcome, list):
                return outcome
            details = item.model_dump(mode="json", include={"key", "party", "lines", "tag"})
            await self._note("delivery_failed", details | outcome.model_dump(exclude={"final"}))
            if outcome.final:
                return await calls.give_up(item)
        outcome = await calls.try_until_giving_up(item)
        if not isinstance(outcome, list):
            return await calls.give_up(item)
        if all(other.key != item.key for other in outcome):
            await self._note("delivery_ended", {"key": item.key})
        return outcome

    async def _hold(self, item: Unsent, seconds: float) -> list[Unsent]:
        """When the case closes, the message is no longer needed and must not keep the run open."""
        was_closed = self._is_closed()
        with suppress(TimeoutError):
            await workflow.wait_condition(
                lambda: self._is_closed() and not was_closed,
                timeout=seconds,
                timeout_summary=summaries.of_delivery(item, "Held. "),
            )
        return await calls.send("tell", [item.key], summaries.of_delivery(item))

    async def _note(self, what: str, details: dict[str, Any]) -> list[Unsent]:
        id = outcome_id(what, details["key"])
        await self._report(Event(id=id, report={"type": what, **details}))
        return []


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    for task in tasks:
        task.cancel()
    for task in tasks:
        try:
            await task
        except (asyncio.CancelledError, ActivityError) as error:
            if not is_cancelled_exception(error):
                raise
