"""A case's deadlines by the monotonic clock, so that a step back of the wall clock delays none."""

import time
from datetime import datetime, timedelta
from typing import NamedTuple, Self

from register import clock


def epoch_at(now: datetime) -> datetime:
    """The wall clock minus the monotonic one. It changes only when the wall clock steps."""
    return now - timedelta(seconds=time.monotonic())


class MonotonicDeadlines(NamedTuple):
    # By deadline: the epoch at the time that it was set.
    epochs: dict[datetime, datetime]
    latest_epoch: datetime | None = None

    def replaced_by(
        self, deadlines: list[datetime], precaution_at: datetime | None, case_time: datetime
    ) -> Self:
        epoch = epoch_at(max(case_time, clock.now()))
        epochs = {due: self.epochs.get(due, epoch) for due in deadlines}
        if precaution_at:
            # Its time changes with each event, but may count from one before a clock step.
            epochs[precaution_at] = max(epoch, self.latest_epoch or epoch)
        return type(self)(epochs, max(epochs.values(), default=None))

    def missed(self, now: datetime, epoch: datetime, grace: timedelta) -> datetime | None:
        """The time as it would be without a step back, if a deadline has passed by that time."""
        if not self.latest_epoch or self.latest_epoch <= epoch + grace:
            return None
        times = ((due, now + (then - epoch)) for due, then in self.epochs.items())
        return max((at for due, at in times if at > max(now, due) + grace), default=None)


NO_DEADLINES = MonotonicDeadlines({})
