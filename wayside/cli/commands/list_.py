from typing import Annotated

import typer

from wayside.cli.case_commands import After, OnlyDetector, list_cases
from wayside.cli.remote import Server, with_server

app = typer.Typer()


@app.command("list")
@with_server
def list_(
    server: Server,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed alarms too.")] = False,
    train: Annotated[str | None, typer.Option(help="Only this train.")] = None,
    detector: OnlyDetector = None,
    after: After = None,
) -> None:
    """List the open alarms of a running server, newest first."""
    list_cases(server, "alarms", closed_too, train=train, detector=detector, after=after)
