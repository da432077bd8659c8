import secrets
from typing import Annotated

import typer

from register import clock
from wayside.cli.case_commands import show_case
from wayside.cli.remote import Server, with_server

app = typer.Typer()


@app.command("raise")
@with_server
def raise_(
    server: Server,
    detector: Annotated[str, typer.Argument(help="See `wayside sites`.")],
    level: Annotated[str, typer.Argument(help="Such as yellow, red or R1.")],
    axle: Annotated[list[int] | None, typer.Option(help="Repeat it for more axles.")] = None,
    side: Annotated[str | None, typer.Option(help="left or right.")] = None,
    train: Annotated[str | None, typer.Option(help="The train's number, if known.")] = None,
    direction: Annotated[str | None, typer.Option(help="odd or even, if known.")] = None,
    undertaking: Annotated[str | None, typer.Option(help="Who runs the train.")] = None,
    passage: Annotated[
        str | None, typer.Option(help="The detector's own id, so that a repeat joins this case.")
    ] = None,
) -> None:
    """Raise an alarm by hand on a running server."""
    axles: list[int | None] = [*axle] if axle else [None]
    alarm = {
        "detector": detector,
        "passage": passage or f"by-hand-{secrets.token_hex(6)}",
        "detected_at": clock.now().isoformat(),
        "direction": direction,
        "train": {"number": train, "undertaking": undertaking},
        "findings": [{"level": level, "axle": number, "side": side} for number in axles],
    }
    show_case(server.ask("POST", "alarms", json=alarm), server.language)
