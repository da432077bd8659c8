import typer

from wayside.cli.data_folder import settings_of
from wayside.cli.options import Data

app = typer.Typer(name="temporal", help="The embedded Temporal.", no_args_is_help=True)


@app.command()
def install(data: Data = None) -> None:
    """Find Temporal's program, or fetch it from conda-forge, and print its path."""
    from wayside.temporal.program import find_or_fetch

    print(find_or_fetch(settings_of(data).temporal.binary))
