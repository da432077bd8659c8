"""A workflow's one timer, which follows its case's next deadline."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial

from temporalio import workflow

from workflows.kept_case import KeptCase

# Temporal rounds timers down to milliseconds.
_ROUNDING = timedelta(milliseconds=1)


class Timer:
    def __init__(self, case: Callable[[], KeptCase]) -> None:
        self._case = case
        # How far the register's clock, by which deadlines pass, is known to be ahead of Temporal's.
        self._ahead = timedelta()

    def saw(self, recorded: datetime) -> None:
        self._ahead = max(recorded - workflow.now(), timedelta())

    async def wait(self) -> None:
        """Returns once a deadline is due. If the deadline moves later, the timer is left to fire.

        That costs less than a new timer for every report.
        """
        while True:
            armed, now = self._case().deadline, workflow.now() + self._ahead
            if armed and armed <= now:
                return
            with suppress(TimeoutError):
                await workflow.wait_condition(
                    partial(self._is_sooner, armed),
                    timeout=armed - now + _ROUNDING if armed else None,
                    timeout_summary=self._case().deadline_summary,
                )

    def _is_sooner(self, armed: datetime | None) -> bool:
        deadline = self._case().deadline
        return deadline is not None and (armed is None or deadline < armed)
