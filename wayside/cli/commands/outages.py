from typing import Annotated

import typer

from wayside.cli.case_commands import Detector, commands_for
from wayside.cli.options import Columns, DateOrder
from wayside.cli.remote import Server, path, show_heading, when, with_server
from wayside.cli.table_input import choices_of, closures_in

app = commands_for("outages", "Follow a detector's removals for closures on a running server.")


@app.command()
@with_server
def plan(
    server: Server,
    detector: Detector,
    file: Annotated[str, typer.Argument(help="A table of closures, as for `wayside closures`.")],
    columns: Columns = None,
    date_order: DateOrder = None,
) -> None:
    """Open an outage for each window in a table. Closures already known change nothing."""
    closures = closures_in(file, choices_of(columns, date_order))
    spans = [{"start": c.start.isoformat(), "end": c.end.isoformat()} for c in closures]
    where = f"{path('detectors', detector)}/outages"
    planned = server.ask("POST", where, json={"closures": spans})
    for outage in planned["outages"]:
        show_heading(outage)
    for span in planned["past"]:
        print(f"Left out, as it is over: {when(span['start'])} to {when(span['end'])}")
    if not (planned["outages"] or planned["past"]):
        print("Nothing to plan: every closure was served already.")
