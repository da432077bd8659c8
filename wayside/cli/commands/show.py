from typing import Annotated

import typer

from wayside.cli.case_commands import show_case
from wayside.cli.remote import Server, path, with_server

app = typer.Typer()


@app.command()
@with_server
def show(server: Server, id: Annotated[str, typer.Argument(help="The alarm's id.")]) -> None:
    """Show an alarm's duties and journal."""
    show_case(server.ask("GET", path("alarms", id.upper())), server.language, journal=True)
