"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

USUAL_PORT = 8080
MOST_DAYS = 36_500

Data = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The data folder.", show_default="wayside-data"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for a program to read.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would do; change nothing.")]
SitesFolder = Annotated[
    Path | None,
    typer.Option(
        "--sites", metavar="DIR", help="Your own site files.", show_default="from the settings"
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="FIELD=HEADING",
        help="Take this column for the field, or with no heading none; repeatable.",
    ),
]
DateOrder = Annotated[
    Literal["day", "month"] | None,
    typer.Option(help="Which comes first in 02/03/2026.", show_default="as the other dates show"),
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks one.")]


PublicKeys = Annotated[
    list[Path] | None,
    typer.Option("--key", metavar="FILE", help="Trust only this public key; repeatable."),
]
