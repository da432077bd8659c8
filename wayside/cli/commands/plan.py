from typing import Annotated, Literal

import typer

from wayside.cli.inputs import running_in_use, sites_in_use
from wayside.cli.options import AsJson, Data, SitesFolder
from wayside.long_lived import long_lived

app = typer.Typer()


@app.command()
def plan(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="JSON or JSON Lines; - is standard input.")
    ],
    as_json: AsJson = False,
    language: Annotated[
        Literal["en", "hu"],
        typer.Option("--lang", envvar="WAYSIDE_LANG", help="Of the plans and the errors."),
    ] = "en",
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Say what to do about each alarm in a file, and why. Needs no server, orders nothing."""
    with long_lived():
        from wayside.cli.plan_output import print_plans

    print_plans(file, sites_in_use(sites, data), running_in_use(data), as_json, language)
