import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from common.errors import BadInput
from register import clock
from wayside.cli.data_folder import reading, settings_of
from wayside.cli.options import AsJson, Data
from wayside.cli.periods import FirstDay, LastDay, days, new_file, warn_of_unreadable

if TYPE_CHECKING:
    from review.process.times import DutyTimes

app = typer.Typer()


@app.command()
def period(
    first: FirstDay = None,
    last: LastDay = None,
    by: Annotated[
        Literal["post", "territory", "undertaking", "time_of_day"],
        typer.Option(case_sensitive=False, help="How the duties' times are grouped."),
    ] = "post",
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the signed report, a ZIP file, instead."),
    ] = None,
    signed_off: Annotated[
        bool, typer.Option("--signed-off", help="With --out: as it was last signed off.")
    ] = False,
    language: Annotated[
        Literal["hu", "en"] | None, typer.Option(show_default="en; hu for the report")
    ] = None,
    data: Data = None,
) -> None:
    """Print each duty's times in a period, or write its report. It only reads the register.

    Without days it is this month. Exits with 1 if an archived or damaged case had to be left out.
    """
    from review.process.times import duty_times
    from review.reports.selection import Selection, period_days
    from wayside.refusals import Refusal
    from wayside.services.review.period_reports import PeriodReports, times_document
    from wayside.services.rules.files import RuleFolders

    settings, now = settings_of(data), clock.now()
    span = period_days(*days(first, last), now)
    if signed_off and not out:
        raise BadInput("--signed-off needs --out FILE")
    reports = PeriodReports(
        settings, RuleFolders.of(settings).rules(forgiving=True).sites if out else {}
    )
    with reading(settings) as db:
        reviewed = reports.reading(db, Selection(*span))
        if out:
            try:
                report = (
                    reports.signed_off(db, *span) if signed_off else reports.current(db, *span, now)
                )
            except Refusal as refusal:
                raise BadInput(str(refusal)) from None
            with new_file(out, settings.data) as file:
                file.write(reports.zip_file(report, "command line", now, language or "hu"))
            written = {"file": str(out), "sha256": report.data.sha256}
            print(json.dumps(written | {"signed_off": bool(report.sign_off)}) if as_json else out)
        elif as_json:
            print(json.dumps(times_document(reviewed, *span, by), ensure_ascii=False))
        else:
            _print(duty_times(reviewed, by), by, f"{span[0]} – {span[1]}", language or "en")
    warn_of_unreadable(report.data.left_out if out else reviewed.unreadable)


def _print(rows: list["DutyTimes"], by: str, title: str, language: str) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from common.language import renderer
    from review.process.times import COLUMNS, GROUPINGS
    from review.reports.spread import duration
    from review.words import duty_title

    say = renderer(language)
    figures = (Column(say(title), justify="right") for title in COLUMNS[1:])
    table = Table(say(GROUPINGS[by][0]), say(COLUMNS[0]), *figures, title=title, box=None)
    for row in rows:
        words = row.group_title, duty_title(row.duty)
        counts, times = (row.count, row.late, row.not_done), map(duration, (row.median, row.p90))
        table.add_row(*map(say, words), *map(str, counts), *map(say, times))
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)
