"""`wayside network`: make the network file from a table."""

import sys
from typing import Annotated

import typer

from common.errors import BadInput
from common.fields import printable
from rulebook.rules.rule_set import NETWORK, RuleSet
from wayside.cli.inputs import faults_in, rule_folders
from wayside.cli.options import Columns, Data, SitesFolder
from wayside.cli.table_input import choices_of, table_in

app = typer.Typer(name="network", help="Make the network file from a table.", no_args_is_help=True)


@app.command("import")
def import_(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV or XLSX: line, place, km, and optionally kind, territory, location_code, "
            "worked_by. - is standard input.",
        ),
    ],
    columns: Columns = None,
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Print a network file. Even trains run towards higher kilometres."""
    from rulebook.authoring.network_table import network_file, network_table

    table = table_in(file, network_table, choices_of(columns, None))
    with faults_in(file):
        text = network_file(table)
    sys.stdout.buffer.write(text.encode())
    try:
        rules = RuleSet("", rule_folders(sites, data).rules().texts | {NETWORK: text})
    except BadInput:
        return  # The output may be going into that very folder, whose file is then still empty.
    for warning in (*rules.contradictions(), *rules.network_warnings()):
        print(printable(f"wayside: warning: with this network: {warning}"), file=sys.stderr)
