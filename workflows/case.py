"""What the workflows of all kinds of case share: a loop around the case's machines.

The register commits every event, and the workflow gets it as an update. The workflow applies it to
its own machines, arms the next deadline and runs the deliveries. It writes no state: it offers a
deadline or a delivery's outcome to the register, which decides.

Every run begins by loading the case from the register. So continuing as new, reopening a closed
case, reviving a terminated one and upgrading are the same path.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import ClassVar

from pydantic_core import to_json
from temporalio import workflow

from activities.payloads import Offer, OfferReply, Outcome, Resume
from register.delivery.inbox import WorkflowNote
from register.journals.hash_chain import digest
from states.core.case import AnyCase
from states.core.records import Event
from states.kinds import shared_rules
from states.transaction import advance
from workflows import calls
from workflows.deliveries import Deliveries, cancel
from workflows.generation import MEMO
from workflows.kept_case import KeptCase
from workflows.timer import Timer

# Well inside Temporal's limits of 51,200 events and 2,000 updates, and quick to replay.
MOST_EVENTS_PER_RUN = 2000
# In all the notes of a run. Temporal does not count payloads that are kept in the register.
_MOST_NOTE_BYTES = 12_000_000
# A deadline that the register did not take is offered again within these seconds.
_SOONEST, _WHILE_BEHIND, _LATEST = 0.05, 2, 30
_BACKLOG_SECONDS = 5

# The updates that are not named for a report.
UNKNOWN_REPORT, DEADLINE_PASSED, SEND = "unknown_report", "deadline_passed", "send"


class CaseWorkflow:
    case_type: ClassVar[type[AnyCase]]
    case: KeptCase

    def __init_subclass__(cls) -> None:
        """Declares one update for each report, once for all runs."""
        for name in (*cls.case_type.reports, UNKNOWN_REPORT, DEADLINE_PASSED, SEND):
            setattr(cls, f"on_{name}", workflow.update(name=name)(cls._new_handler()))

    @staticmethod
    def _new_handler() -> Callable[..., Awaitable[bool]]:
        # Temporal would take an annotated `self` for the update's first argument.
        async def take(self, note: WorkflowNote) -> bool:  # type: ignore[no-untyped-def]
            return bool(await self._take(note))

        return take

    def __init__(self) -> None:
        self.loaded = self.run_is_long = False
        self.note_bytes = self.offers = 0
        # By its last journal entry: the state's digest after each change of this run.
        self.digests: dict[int, str] = {}
        # Set once this run has lost step with the register.
        self.resume: Resume | None = None
        self.timer = Timer(lambda: self.case)
        self.deliveries = Deliveries(self._offer, lambda: self.case.is_closed)

    @classmethod
    def update_name(cls, note: WorkflowNote) -> str:
        """A report's type, so that the history reads as the procedure did."""
        if note.event is None:
            return DEADLINE_PASSED if note.entries else SEND
        name = str(note.event.report.get("type"))
        return name if name in cls.case_type.reports else UNKNOWN_REPORT

    async def follow(self, id: str, resume: Resume | None) -> Outcome:
        await self._load(id, resume)
        # The timer and the deliveries are tasks, so that nothing slow ever delays a deadline.
        timer, deliveries = asyncio.create_task(self._keep_time()), self.deliveries
        while not self._may_end():
            await workflow.wait_condition(
                lambda: timer.done() or deliveries.has_finished_one() or self._may_end()
            )
            # A task's exception is lost unless the task is awaited.
            if timer.done():
                await timer
            await deliveries.carry_on()
            self._measure_run()
        is_over = self.case.is_closed and not (deliveries.tasks or self.resume)
        await cancel(timer, *deliveries.tasks)
        if not is_over:
            resume = self.resume or Resume(seq=self.case.seq)
            workflow.continue_as_new(args=[id, resume], memo=MEMO)
        return Outcome.of(self._stored_case())

    async def _load(self, id: str, resume: Resume | None) -> None:
        loaded = await calls.load_case(id, resume)
        self.rules = shared_rules(loaded.kind, loaded.rules)
        state = to_json(loaded.state).decode()
        self.case = KeptCase.of(self.case_type.from_json(state, self.rules), state)
        self.loaded, self.loaded_seq, self.loaded_at = True, self.case.seq, loaded.changed_at
        self.deliveries.send(loaded.signals, loaded.messages, loaded.opening)
        for key in loaded.ended:
            self.deliveries.note_ended(key)
        if loaded.has_backlog:
            # Or else each note of a case that closed meanwhile would start a run of its own.
            with suppress(TimeoutError):
                await workflow.wait_condition(
                    lambda: not self.case.is_closed, timeout=_BACKLOG_SECONDS
                )

    async def _take(self, note: WorkflowNote) -> bool:
        """Whether the note agrees with this run. If not, the next run loads what it changed."""
        # The reply to an offer may bring the change that comes before this one.
        await workflow.wait_condition(
            lambda: self.loaded and (note.follows <= self.case.seq or not self.offers)
        )
        return self._apply(note)

    def _apply(self, note: WorkflowNote) -> bool:
        seq = self.case.seq
        self.note_bytes += len(to_json(note))
        self._measure_run()
        if self.resume or note.follows > seq:
            return self._start_again(differed=False)
        if note.entries and note.follows == seq:
            # From the stored form, as the register does it, so that only a fault makes them differ.
            case, _ = advance(self._stored_case(), note.event, note.at, self._stored_case)
            state = case.state_json()
            if digest(state) != note.digest or to_json(case.entries) != to_json(note.entries):
                return self._start_again(differed=True)
            self.case, self.digests[note.seq] = KeptCase.of(case, state), note.digest
            self.timer.saw(note.at)
        elif note.entries and not self._has_had(note):
            return self._start_again(differed=True)
        self.deliveries.send(note.signals, note.messages, note.entries)
        return True

    def _has_had(self, note: WorkflowNote) -> bool:
        """A register that was restored gives the same numbers to later changes."""
        if note.seq <= self.loaded_seq:
            return note.at <= self.loaded_at
        return self.digests.get(note.seq) == note.digest

    def _stored_case(self) -> AnyCase:
        return self.case_type.from_json(self.case.state, self.rules)

    def _start_again(self, differed: bool) -> bool:
        self.resume = self.resume or Resume(seq=self.case.seq, differed=differed)
        return False

    async def _keep_time(self) -> None:
        while True:
            await self.timer.wait()
            seq = self.case.seq
            reply = await self._offer(None)
            pause = min(max(reply.due_in, _SOONEST), _LATEST) if reply.seq == seq else _WHILE_BEHIND
            if self.case.seq == seq:
                with suppress(TimeoutError):
                    await workflow.wait_condition(
                        lambda seq=seq: self.case.seq != seq,  # type: ignore[misc]
                        timeout=pause,
                        timeout_summary="Wait for the register",
                    )

    async def _offer(self, event: Event | None) -> OfferReply:
        offer = Offer(id=self.case.id, seq=self.case.seq, event=event)
        deadline = self.case.deadline_summary
        self.offers += 1
        try:
            reply = await calls.offer(offer, event.report["type"] if event else deadline)
        finally:
            self.offers -= 1
        if reply.note:
            self._apply(reply.note)
        elif reply.seq < offer.seq:
            self._start_again(differed=True)
        elif reply.seq > self.case.seq and not (reply.notes_wait or self.offers):
            self._start_again(differed=False)
        self._measure_run()
        return reply

    def _measure_run(self) -> None:
        """Not for a wait condition: a rejected update re-evaluates those, and a replay does not."""
        info = workflow.info()
        self.run_is_long |= (
            info.get_current_history_length() > MOST_EVENTS_PER_RUN
            or self.note_bytes > _MOST_NOTE_BYTES
            or info.is_continue_as_new_suggested()
        )

    def _may_end(self) -> bool:
        if self.offers or not workflow.all_handlers_finished():
            return False
        is_over = self.case.is_closed and not self.deliveries.tasks
        return bool(is_over or self.resume or self.run_is_long)
