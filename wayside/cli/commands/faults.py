from typing import Annotated

import typer

from wayside.cli.case_commands import Detector, commands_for, show_case
from wayside.cli.remote import Server, path, with_server

app = commands_for("faults", "Follow a detector's faults and vandalism on a running server.")


@app.command("open")
@with_server
def open_(
    server: Server,
    detector: Detector,
    description: Annotated[str, typer.Argument(help="What is wrong.")],
    vandalism: Annotated[bool, typer.Option("--vandalism", help="It was done to it.")] = False,
    out_of_service: Annotated[
        bool, typer.Option("--out-of-service", help="Mark the detector so.")
    ] = False,
) -> None:
    """Record a fault, which stays open until the repair is reported."""
    kind = "vandalism" if vandalism else "fault"
    body = {"kind": kind, "description": description, "out_of_service": out_of_service}
    case = server.ask("POST", f"{path('detectors', detector)}/faults", json=body)
    show_case(case, server.language)
