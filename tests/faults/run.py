"""The fault run: trains keep coming, and the faults are spread over them."""

import random
import shutil
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

from tests.faults.client import Client
from tests.faults.evidence import Outage, Outcome, gather
from tests.faults.processor_time import ProcessorTime
from tests.faults.stack import started
from tests.faults.traffic import Traffic
from tests.support.waiting import eventually

# While a fault lasts, a train comes this often, however many are waiting for the staff.
ARRIVAL_SECONDS = 2
_LONGEST_UNFELT_SECONDS = 20
# The run ends early, and so never fills the disk that has the logs and Temporal's database.
_LEAST_FREE_BYTES = 2_000_000_000


def fault_run(folder, plan, say=print, enough=None):
    """Once the event `enough` is set, no more trains start, and those under way finish."""
    began, processor = time.monotonic(), ProcessorTime()
    with started(folder, plan) as stack, ExitStack() as threads:
        run = _Run(stack, plan, threads, say, enough or threading.Event())
        run.repeat(Client(stack, random.Random(plan.seed)).watch_the_board, 1)
        run.repeat(processor.read, 5)
        run.repeat(lambda: run.keep_room(folder), 10)
        run.repeat(lambda: say(run.progress(sum(processor.read().values()))), 60)
        run.to_the_end()
        evidence = gather(stack, run.traffic.promises, plan.deadline)
        seconds = time.monotonic() - began
        outcome = Outcome(evidence, run.outages, seconds, processor.read(), run.failures)
        outcome.save(folder)
    return outcome


class _Run:
    def __init__(self, stack, plan, threads, say, enough):
        self._stack, self._plan, self._say, self._enough = stack, plan, say, enough
        self._threads, self._began = threads, time.monotonic()
        self._groups = plan.groups(stack.faults, random.Random(plan.seed))
        self.traffic, self.outages, self.failures = Traffic(stack, plan), [], []
        # One thread for each part, kept to the end, since a Temporal dies with its thread.
        parts = {fault.part for fault in stack.faults}
        self._parts = {part: threads.enter_context(ThreadPoolExecutor(1)) for part in parts}

    def repeat(self, work, seconds):
        def keep_on():
            while not over.wait(seconds):
                try:
                    work()
                except Exception:
                    self._fail(traceback.format_exc())

        over = threading.Event()
        self._threads.enter_context(ThreadPoolExecutor(1)).submit(keep_on)
        self._threads.callback(over.set)

    def keep_room(self, folder):
        if not self._enough.is_set() and shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            self._fail(f"the disk of {folder} is nearly full")

    def progress(self, processor_seconds):
        traffic, faults = self.traffic, sum(map(len, self._groups))
        given_up = sum(bool(promises.gave_up) for promises in traffic.promises)
        return (
            f"{self._minutes():.0f} min: {traffic.alarms_done} of {self._plan.alarms} alarms done, "
            f"{len(traffic.under_way)} trains under way, {given_up} given up, "
            f"{len(self.outages)} of {faults} faults, {processor_seconds:.0f} processor seconds"
        )

    def to_the_end(self):
        for number, group in enumerate(self._groups, start=1):
            self._run_trains(until=number / (len(self._groups) + 1))
            if self._is_over():
                break
            try:
                self._suffer(group, then_until=(number + 1) / (len(self._groups) + 1))
            except Exception:
                self._fail(traceback.format_exc())
        self._run_trains(until=1)
        while self.traffic.under_way:
            self._pause()

    def _run_trains(self, until):
        while not self._has_come(until):
            self._keep_staff_busy(until)
            self._pause()

    def _keep_staff_busy(self, until):
        while self.traffic.being_worked_on < self._plan.at_once and not self._has_come(until):
            self.traffic.start_next()

    def _suffer(self, group, then_until):
        self._say("  " + "; ".join(f"{fault.name} ({seconds:.0f} s)" for fault, seconds in group))
        caused = threading.Semaphore(0)
        lasting = [self._parts[f.part].submit(self._cause_and_mend, f, s, caused) for f, s in group]
        next_arrival = float("inf")
        while not all(each.done() for each in lasting):
            if caused.acquire(blocking=False):
                # Each fault meets an alarm at once, and a fault by itself meets one each way.
                self.traffic.start_script(mailed=True)
                if len(group) == 1:
                    self.traffic.start_script()
                next_arrival = time.monotonic() + ARRIVAL_SECONDS
            elif time.monotonic() > next_arrival and not self._has_come(then_until):
                self.traffic.start_script()
                next_arrival += ARRIVAL_SECONDS
            self._keep_staff_busy(then_until)
            self._pause()
        times = [each.result() for each in lasting]
        for server in (*self._stack.apis, *self._stack.workers):
            eventually(server.ready, 180, pause=0.3)
        alone = bool(self._plan.alone) and len(group) == 1 and self._is_first(group[0][0])
        for (fault, _), (began, mended) in zip(group, times, strict=True):
            self.outages.append(Outage(fault.name, began, mended, time.monotonic(), alone))

    def _cause_and_mend(self, fault, seconds, caused):
        def turned_away():
            return sum(each.answers["202"] + each.answers["503"] for each in self.traffic.promises)

        began, before = time.monotonic(), turned_away()
        fault.cause()
        caused.release()
        time.sleep(seconds)
        if fault.part == "database":
            # On a busy machine a short outage could be over before any request meets it.
            with suppress(AssertionError):
                eventually(lambda: turned_away() > before, _LONGEST_UNFELT_SECONDS)
        fault.mend()
        return began, time.monotonic()

    def _is_first(self, fault):
        return all(outage.name != fault.name for outage in self.outages)

    def _has_come(self, share):
        """So far through the run, by its alarms or else by its minutes."""
        plan = self._plan
        by_the_clock = plan.minutes and self._minutes() >= share * plan.minutes
        return self._enough.is_set() or by_the_clock or self.traffic.alarms >= share * plan.alarms

    def _is_over(self):
        return self._enough.is_set() or self._minutes() >= (self._plan.minutes or float("inf"))

    def _minutes(self):
        return (time.monotonic() - self._began) / 60

    def _pause(self):
        self.traffic.changed.wait(0.1)
        self.traffic.changed.clear()

    def _fail(self, why):
        self._say(f"No more trains start: {why}")
        self.failures.append(why)
        self._enough.set()
