"""The paperwork, as PDFs. ReportLab loads with the first document, so importing this is cheap.

A document is a plain function that fills a `Document` and returns its bytes:

    def report(..., language: str, *, training: bool = False) -> bytes:
        document = Document(msg("Title"), reference, language, training=training)
        document.heading(msg("Heading"))
        document.fields([(msg("Label"), value), ...])
        document.table([(msg("Time"), 1), (msg("Event"), 4)], rows)
        return document.finish()

Async code calls it as `await off_loop(report, ..., training=settings.training)`.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec

P = ParamSpec("P")

# One at a time: many threads at work would starve the event loop that sends the stop orders.
_executor = ThreadPoolExecutor(1, "documents")


async def off_loop(make: Callable[P, bytes], *args: P.args, **kwargs: P.kwargs) -> bytes:
    return await asyncio.wrap_future(_executor.submit(make, *args, **kwargs))
