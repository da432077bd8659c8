"""Examining a batch of cases needs no database, so other processes can do it."""

import multiprocessing
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from common.text import msg
from register.journals.hash_chain import plain
from review.case_record import CaseRecord
from review.evidence.integrity import Examined, examine
from review.reports.figures import figures_of

# One process reads the register for all the others, and cannot keep more of them busy.
_MOST_PROCESSES = 4


class Batch(NamedTuple):
    cases: list[CaseRecord]
    # The line in the review queue, or None, of each case for which that must be up to date.
    figures: dict[str, dict[str, Any] | None]
    now: datetime


def examine_batch(batch: Batch) -> Iterator[Examined]:
    """Empties the batch as it goes, so that only one case's parsed entries are in memory."""
    while batch.cases:
        found = examine(case := batch.cases.pop(0), batch.now)
        if not found.problems and case.id in batch.figures:
            found.attempt(partial(_check_figures, listed=batch.figures[case.id]))
        yield found


def examine_on_all_cores(batches: Iterable[Batch]) -> Iterator[Examined]:
    """In order, and with few batches in hand at a time, so that memory stays flat."""
    count = min(os.cpu_count() or 1, _MOST_PROCESSES)
    under_way: deque[Future[list[Examined]]] = deque()
    # A forked process has everything imported already. It never touches the database.
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork")) as pool:
        for batch in batches:
            under_way.append(pool.submit(_what_is_wrong, batch))
            if len(under_way) > 2 * count:
                yield from under_way.popleft().result()
        for rest in under_way:
            yield from rest.result()


def _what_is_wrong(batch: Batch) -> list[Examined]:
    """Returns only the faults: sending whole records between processes takes as long as judging."""
    return [
        Examined(
            CaseRecord(found.stored.id, found.stored.case),
            [verdict for verdict in found.verdicts if verdict.outcome in ("breach", "late")],
            found.problems,
            found.amendments,
            unarchived=found.unarchived,
            differences=found.differences,
        )
        for found in examine_batch(batch)
    ]


def _check_figures(found: Examined, listed: dict[str, Any] | None) -> None:
    # A later release may judge an archived case otherwise, and may list more figures.
    if figures := found.stored.archived_figures:
        listed = listed and {name: listed.get(name) for name in figures}
    else:
        figures = figures_of(found.stored, found.judged)
    if (figures and {name: plain(value) for name, value in figures.items()}) != listed:
        text = msg("The case's line in the review queue is not what its journal gives.")
        found.note("figures_edited", text)
