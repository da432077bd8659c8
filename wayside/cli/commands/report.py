from typing import Annotated

import typer

from wayside.cli.case_commands import send_report
from wayside.cli.remote import Server, path, with_server

app = typer.Typer()


@app.command()
@with_server
def report(
    server: Server,
    id: Annotated[str, typer.Argument(help="The alarm's id.")],
    type: Annotated[str, typer.Argument(help="`wayside show` lists those you can make.")],
    fields: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Such as axles=12,13 outcome=fit."),
    ] = None,
) -> None:
    """Report progress on an alarm. Exits with 1, and says what is missing, if it is refused."""
    send_report(server, path("alarms", id.upper()), type, fields or [])
