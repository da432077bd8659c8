"""Keeps a long-running server's memory level.

Left alone, a quiet server's memory creeps up: Python is slow to look for old garbage,
and the C library keeps what each thread has freed.
"""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

from wayside.services.cases.priority_gate import PriorityGate

_FREE_EVERY_SECONDS = 120
# Memory blocks made since the start, as by 200 open cases. Searching them holds up a stop order
# for nearly a tenth of a second, so more are left to Python's own, much rarer collections.
_MOST_SEARCHED = 300_000


def tune_collector() -> None:
    # A full collection holds up everything, so it should be rare and have little to search.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 20)


def free_unused(blocks_at_start: int) -> None:
    if sys.getallocatedblocks() - blocks_at_start <= _MOST_SEARCHED:
        gc.collect()
    # Only the GNU C library has this.
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


async def keep_level(gate: PriorityGate) -> None:
    blocks_at_start = sys.getallocatedblocks()
    while True:
        await asyncio.sleep(_FREE_EVERY_SECONDS)
        await gate.give_way()
        free_unused(blocks_at_start)
