"""What `wayside period` and `wayside export` share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from secrets import token_hex
from typing import Annotated, BinaryIO

import typer

from common.atomic_files import publish
from common.errors import BadInput
from common.parsing.times import parse_day

FirstDay = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The first day.")]
LastDay = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last day, included.")]

_YEARS = range(1900, 3000)


def days(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    start, end = _day("--from", first), _day("--to", last)
    if start and end and start > end:
        raise BadInput(f"--to ({end}) is before --from ({start})")
    return start, end


def _day(option: str, typed: str | None) -> date | None:
    try:
        day = None if typed is None else parse_day(typed)
    except (BadInput, ValueError) as error:
        raise BadInput(f"{option}: {error}") from None
    if day and day.year not in _YEARS:
        raise BadInput(f"{option}: the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return day


@contextmanager
def new_file(path: Path, data: Path) -> Iterator[BinaryIO]:
    """It gets its name only when it is whole, so a failure leaves an earlier file as it was."""
    if path.exists() and not path.is_file():
        raise BadInput(f"cannot write {path}: it is no ordinary file")
    if path.exists() and path.resolve().is_relative_to(data.resolve()):
        raise BadInput(f"cannot write {path}: a file in the data folder is never replaced")
    draft = path.with_name(f".{path.name}.{token_hex(4)}")
    try:
        with draft.open("xb") as file:
            yield file
        publish(draft, path)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def warn_of_unreadable(ids: list[str]) -> None:
    if ids:
        print(
            f"wayside: cases left out: {len(ids)}, the first being {ids[0]}. An archive file is "
            "missing or a record is damaged; `wayside audit` says which",
            file=sys.stderr,
        )
        raise typer.Exit(1)
