"""The long fault run: `python -m tests.faults`. Exits with 1 if a check fails."""

import logging
import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from tests.faults.checks import breaches
from tests.faults.run import fault_run, figures


def main(
    alarms: Annotated[int, typer.Option(min=1)] = 500,
    seed: int = 1,
    rounds: Annotated[int, typer.Option(min=0, help="How often each fault is caused.")] = 3,
    longest: Annotated[float, typer.Option(help="The longest outage, in seconds.")] = 30,
    at_once: Annotated[int, typer.Option(min=1, help="Alarms that are open together.")] = 8,
    embedded: Annotated[bool, typer.Option(help="One embedded server on SQLite.")] = False,
):
    logging.getLogger("mail.log").setLevel(logging.CRITICAL)
    folder = Path(tempfile.mkdtemp(prefix="wayside-faults-"))
    typer.echo(f"The logs are in {folder}, and are kept if a check fails.")
    outcome = fault_run(folder, alarms, seed, rounds, longest, at_once, embedded, typer.echo)
    for name, value in figures(outcome).items():
        typer.echo(f"{name}: {value}")
    found = breaches(outcome.evidence)
    for name, lines in found.items():
        typer.echo("\n  ".join([f"{name}: {len(lines) or 'no'} breaches", *lines[:20]]))
    if any(found.values()):
        raise typer.Exit(1)
    shutil.rmtree(folder)


typer.run(main)
