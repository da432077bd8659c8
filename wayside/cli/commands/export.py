from pathlib import Path
from typing import Annotated, Literal

import typer

from wayside.cli.data_folder import reading, settings_of
from wayside.cli.options import Data
from wayside.cli.periods import FirstDay, LastDay, days, new_file, warn_of_unreadable
from wayside.cli.progress import with_progress

app = typer.Typer()


@app.command()
def export(
    format: Annotated[
        Literal["xes", "ocel", "csv"], typer.Option(case_sensitive=False, help="OCEL is 2.0 JSON.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="It is replaced once it is whole.")],
    data: Data = None,
    first: FirstDay = None,
    last: LastDay = None,
    language: Annotated[Literal["hu", "en"], typer.Option(help="Of the words in it.")] = "en",
) -> None:
    """Write the alarms' steps as an event log for process mining. It only reads the register.

    Without days it has every alarm. Exits with 1 if an archived or damaged case had to be left out.
    """
    from review.log import FORMATS
    from review.log.traces import traces
    from review.process.reviewed import ReviewedCases
    from review.reports.selection import Selection

    settings = settings_of(data)
    chosen = Selection(*days(first, last), kind="alarm")
    with new_file(out, settings.data) as file, reading(settings) as db:
        alarms = ReviewedCases(db, chosen, settings.archive_folder, with_tests=True)
        shown = with_progress(alarms, alarms.count(), "Exporting")
        FORMATS[format].write(traces(shown, language), file, language)
    print(out)
    warn_of_unreadable(alarms.unreadable)
