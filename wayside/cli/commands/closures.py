"""`wayside closures`: when a detector may come out, and when it must be back."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

import typer

from common.text import LOCAL_ZONE
from rulebook.instructions.citations import cited
from rulebook.rules.closures import Window, removal_rule, removal_windows
from rulebook.rules.site import Site
from wayside.cli.inputs import site_named, sites_in_use
from wayside.cli.options import AsJson, Columns, Data, DateOrder, SitesFolder
from wayside.cli.table_input import choices_of, closures_in

app = typer.Typer()


@app.command()
def closures(
    detector: Annotated[
        str, typer.Argument(metavar="DETECTOR", help="An id from `wayside sites`.")
    ],
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV or XLSX with columns start and end; - is standard input."
        ),
    ],
    columns: Columns = None,
    date_order: DateOrder = None,
    as_json: AsJson = False,
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Work out from a table of track closures when a detector may be out of the track."""
    site = site_named(detector, sites_in_use(sites, data))
    rule = removal_rule(site)
    windows = removal_windows(closures_in(file, choices_of(columns, date_order)), rule)
    if as_json:
        print(json.dumps([_as_json(window) for window in windows]))
    else:
        print("\n".join(_in_words(windows, site)))


def _as_json(window: Window) -> dict[str, str]:
    times = {"remove_from": window.remove_from, "refit_by": window.refit_by}
    return {name: at.astimezone(LOCAL_ZONE).isoformat() for name, at in times.items()}


def _in_words(windows: list[Window], site: Site) -> Iterator[str]:
    rule = removal_rule(site)
    yield f"{site.name} ({site.id}) [{cited(rule.clause)}]"
    yield f"Out at most {rule.before_hours} h before a closure, back within {rule.refit_hours} h."
    yield f"It may stay out between closures less than {rule.gap_hours} h apart."
    if rule.reading:
        yield f"Our reading: {rule.reading}"
    points = " and ".join(site.reporting_points())
    yield f"Removal and refit go into the logbook and the fault book at {points}."
    if rule.tell_other_station:
        yield "The station that learns of it tells the other."
    if not windows:
        yield "\nThe table has no closures."
    for window in windows:
        yield f"\nRemove from {_shown(window.remove_from)}, refit by {_shown(window.refit_by)}"
        yield from (f"  closure {_shown(c.start)} to {_shown(c.end)}" for c in window.closures)


def _shown(at: datetime) -> str:
    return f"{at.astimezone(LOCAL_ZONE):%Y-%m-%d %H:%M %Z}"
