import logging
from typing import Annotated

import typer

from wayside.options import Data, Port
from wayside.settings import load_settings

app = typer.Typer()


@app.command()
def serve(
    data: Data = None,
    port: Port = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Run the API, the console, a worker and, unless another is set, an embedded Temporal."""
    from wayside import server

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    for chatty in ("httpx", "alembic", "uvicorn", "transitions", "temporalio"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
    server.serve(load_settings(data), host, port)
