"""`wayside import`: past alarms from an export, as history."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from common.errors import BadInput
from common.fields import printable
from wayside.cli.data_folder import settings_of
from wayside.cli.options import AsJson, Columns, Data, DateOrder

if TYPE_CHECKING:
    from wayside.services.importing.importer import Result

SOME_REFUSED = 1

app = typer.Typer()


@app.command("import")
def import_history(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="CSV, XLSX or JSON Lines; - is standard input.")
    ],
    detector: Annotated[
        str | None, typer.Option(metavar="ID", help="The detector of rows that name none.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, but store nothing.")] = False,
    columns: Columns = None,
    date_order: DateOrder = None,
    as_json: AsJson = False,
    data: Data = None,
) -> None:
    """Take past alarms in as history. Orders no stop and tells nobody; safe to repeat."""
    from rich.console import Console
    from rich.progress import track

    from common.parsing.tables import MAX_TABLE_BYTES
    from states.alarm.state import AlarmRules
    from wayside.cli.inputs import faults_in, read_input, site_named, sites_in_use, source_name
    from wayside.cli.table_input import choices_of, print_columns
    from wayside.services.importing.importer import Import
    from wayside.services.importing.passages import grouped
    from wayside.services.importing.rows import read_export
    from wayside.storage import open_register

    settings, console = settings_of(data), Console(stderr=True)
    sites, name = sites_in_use(None, data), printable(source_name(file))
    rules = {id: AlarmRules(site=site, deadlines=settings.deadlines) for id, site in sites.items()}
    content = read_input(file, MAX_TABLE_BYTES)
    default = detector and site_named(detector, sites).id
    with faults_in(file):
        export = read_export(content, choices_of(columns, date_order))
        if export.table:
            print_columns(export.table, name)
        with console.status("Reading"):
            groups = grouped(export.lines, default)
        if not groups:
            raise BadInput("no alarm in it")
    unit = "row" if export.table else "line"
    has_register = settings.database.url or settings.register_file.is_file()
    counts: Counter[str] = Counter()
    with open_register(settings) if has_register or not dry_run else nullcontext() as database:
        results = Import(database, rules, Path(name).name, dry_run).run(groups)
        doing, hidden = "Checking" if dry_run else "Importing", not console.is_terminal
        # The bar takes over standard output while it runs.
        output = sys.stdout
        for result in track(results, doing, len(groups), console=console, disable=hidden):
            counts[result.outcome.status] += 1
            for remark in _remarks(result, unit):
                # Above the bar, if there is one: it takes over standard error too.
                print(printable(f"wayside: {name}, {remark}"), file=sys.stderr)
            if as_json:
                print(json.dumps(_document(result)), file=output)
    print(_summary(counts, dry_run), file=sys.stderr if as_json else sys.stdout)
    if counts["refused"]:
        raise typer.Exit(SOME_REFUSED)


def _remarks(result: "Result", unit: str) -> Iterator[str]:
    numbers = [line.number for line in result.group.lines]
    yield from (f"{unit} {number}: {fault}" for number, fault in result.faults.items())
    if result.faults and (sound := [n for n in numbers if n not in result.faults]):
        yield f"{unit} {', '.join(map(str, sound))}: held back with the rest of that passage"
    yield from (f"{unit} {numbers[0]}: warning: {warning}" for warning in result.warnings)


def _document(result: "Result") -> dict[str, Any]:
    alarm = result.passage and result.passage.alarm
    return {
        "rows": [line.number for line in result.group.lines],
        "status": result.outcome.status,
        "case": result.outcome.case,
        "alarm": alarm and alarm.model_dump(mode="json", exclude_defaults=True),
        "errors": [{"row": row, "error": fault} for row, fault in result.faults.items()],
        "warnings": result.warnings,
    }


def _summary(counts: Counter[str], dry_run: bool) -> str:
    done = "Dry run, nothing stored: {} to import" if dry_run else "{} imported as history"
    return (
        f"{done.format(counts['imported'] + counts['reading'])} "
        f"(alarms: {counts['imported']}, readings: {counts['reading']}), "
        f"{counts['known']} already known, {counts['refused']} refused."
    )
