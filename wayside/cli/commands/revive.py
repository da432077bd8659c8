import asyncio
from typing import Annotated

import typer

from common.errors import BadInput
from wayside.cli.data_folder import settings_of
from wayside.cli.options import Data

app = typer.Typer()


@app.command()
def revive(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[CASE]...")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every open case.")] = False,
    data: Data = None,
) -> None:
    """End the workflows of these cases, and start them afresh from the register."""
    from wayside.ops import revival

    if bool(ids) == everything:
        raise BadInput("name the cases, or give --all")
    revived = asyncio.run(revival.revive(settings_of(data), ids))
    print(f"Workflows that start again from the register: {revived}.")
