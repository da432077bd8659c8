from typing import Annotated

import typer

from common.errors import BadInput
from wayside.cli.data_folder import settings_of
from wayside.cli.options import USUAL_PORT, Data, Port
from wayside.long_lived import long_lived
from wayside.parts import ServerPart

app = typer.Typer()


@app.command()
def serve(
    data: Data = None,
    port: Port = USUAL_PORT,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    only: Annotated[
        ServerPart | None,
        typer.Option(help="Run one part, beside others. A worker serves only health and metrics."),
    ] = None,
) -> None:
    """Run the API, the console, a worker and, unless another is set, an embedded Temporal."""
    with long_lived():
        from wayside import server
        from wayside.ops.monitoring import logs
        from wayside.ops.restore import refusal_to_start

    settings = settings_of(data)
    if refusal := refusal_to_start(settings):
        raise BadInput(refusal)
    logs.set_up(settings)
    server.serve(settings, host, port, only=only)
