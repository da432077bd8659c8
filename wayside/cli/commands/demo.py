import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from wayside.cli.options import USUAL_PORT

app = typer.Typer()


@app.command()
def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"{USUAL_PORT} if it is free, else any.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep its records in this new folder.")
    ] = None,
    stay: Annotated[bool, typer.Option(help="Stay up for exploring.")] = True,
) -> None:
    """Run an invented railway on a server of its own: a month of history, and live trains."""
    from wayside.drills.demo.show import run_demo
    from wayside.drills.stage import Staging

    staging = Staging(keep, port=_usual_if_free() if port is None else port, stay=stay)
    if not run_demo(staging):
        raise typer.Exit(1)


def _usual_if_free() -> int:
    with suppress(OSError), socket.create_server(("127.0.0.1", USUAL_PORT)):
        return USUAL_PORT
    return 0
