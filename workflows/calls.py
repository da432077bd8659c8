"""How a workflow calls its activities: their timeouts, retries and summaries."""

import asyncio
from datetime import timedelta
from typing import Any, Literal, TypeVar

from temporalio import workflow
from temporalio.common import RetryPolicy
from temporalio.exceptions import ActivityError, ApplicationError, is_cancelled_exception

from activities.payloads import PHONE_NOW, Failure, Loaded, Offer, OfferReply, Resume, Unsent
from workflows import summaries

T = TypeVar("T")

_REGISTER: dict[str, Any] = {
    "start_to_close_timeout": timedelta(seconds=10),
    "retry_policy": RetryPolicy(timedelta(seconds=0.2), maximum_interval=timedelta(seconds=5)),
}
_ATTEMPT = timedelta(seconds=30)
# A signal for the gateway is sent again this long after its worker died. Messages have no
# heartbeat: on an overloaded machine, their many heartbeats and false timeouts would add load.
_WORKER_SILENT = timedelta(seconds=5)


async def load_case(id: str, resume: Resume | None) -> Loaded:
    return await _ask_the_register("load_case", [id, resume], Loaded, "Load from the register")


async def offer(offered: Offer, summary: str) -> OfferReply:
    return await _ask_the_register("offer", [offered], OfferReply, summary)


async def _ask_the_register(activity: str, args: list[Any], answer: type[T], summary: str) -> T:
    """A local activity costs Temporal far less, but its retries would fill the history."""
    options: dict[str, Any] = _REGISTER | {"args": args, "result_type": answer, "summary": summary}
    try:
        once: dict[str, Any] = options | {"retry_policy": RetryPolicy(maximum_attempts=1)}
        reply: T = await workflow.execute_local_activity(activity, **once)
    except (ActivityError, ApplicationError) as error:
        if is_cancelled_exception(error):
            raise
        reply = await workflow.execute_activity(activity, **options)
    return reply


async def send(activity: Literal["signal", "tell"], keys: list[str], summary: str) -> list[Unsent]:
    left: list[Unsent] = await workflow.execute_activity(
        activity,
        keys,
        result_type=list[Unsent],
        summary=summary,
        cancellation_type=workflow.ActivityCancellationType.ABANDON,
        **_REGISTER,
    )
    return left


async def send_last(keys: list[str], summary: str) -> list[Unsent]:
    """A closed case's signals only end its holds, and have mostly arrived by now."""
    unanswered = await _ask_the_register("unanswered", [keys], list[str], summary)
    return await send("signal", unanswered, summary) if unanswered else []


async def try_until_phoning(item: Unsent) -> Failure | list[Unsent]:
    """Why a person must now phone, or else what is left to send."""
    return item.failure or await _keep_trying(item, item.phone_after, 4, PHONE_NOW)


async def try_until_giving_up(item: Unsent) -> Failure | list[Unsent]:
    # A signal is looked at more often, so that the duty to phone ends soon after it arrives.
    return await _keep_trying(item, item.give_up_after, 60 if item.party else 4)


async def give_up(item: Unsent) -> list[Unsent]:
    await workflow.execute_activity(
        "abandon",
        item.key,
        summary=summaries.of_delivery(item, "Give up. "),
        cancellation_type=workflow.ActivityCancellationType.ABANDON,
        **_REGISTER,
    )
    return []


async def _keep_trying(
    item: Unsent, seconds: float, longest_pause: float, *until: str
) -> Failure | list[Unsent]:
    """The last failure, or what is left to send. A failure of a type in `until` is the last."""
    try:
        left: list[Unsent] = await workflow.execute_activity(
            "deliver",
            item.key,
            result_type=list[Unsent],
            summary=summaries.of_delivery(item),
            # A run that continues as new lets a try finish. The next run takes the item over.
            cancellation_type=workflow.ActivityCancellationType.ABANDON,
            start_to_close_timeout=_ATTEMPT,
            heartbeat_timeout=None if item.party else _WORKER_SILENT,
            schedule_to_close_timeout=timedelta(seconds=seconds),
            retry_policy=RetryPolicy(
                timedelta(seconds=0.25),
                maximum_interval=timedelta(seconds=longest_pause),
                non_retryable_error_types=until,
            ),
        )
    except ActivityError as error:
        if is_cancelled_exception(error):
            raise asyncio.CancelledError from None
        cause: BaseException | None = error.cause
        while cause and not isinstance(cause, ApplicationError):
            cause = cause.__cause__
        if not isinstance(cause, ApplicationError):
            return Failure(cause="no answer", phones=item.phones)
        phones = cause.details[0] if cause.details else item.phones
        return Failure(cause=cause.message, final=cause.non_retryable, phones=phones)
    return left
