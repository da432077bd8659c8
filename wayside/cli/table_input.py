"""What the commands that read a table have in common."""

import sys
from collections.abc import Callable

from common.errors import BadInput, quoted
from common.parsing.tables import MAX_TABLE_BYTES, Choices, Table
from common.parsing.times import DateOrder
from rulebook.rules.closures import Closure, closure_table, closures_of
from wayside.cli.inputs import faults_in, read_input, source_name


def choices_of(columns: list[str] | None, date_order: DateOrder | None) -> Choices:
    chosen = {}
    for option in columns or []:
        name, equals, heading = option.partition("=")
        if not equals:
            raise BadInput(f"--column {quoted(option)}: write it as FIELD=HEADING")
        chosen[name.strip().lower()] = heading
    return Choices(chosen, date_order)


def print_columns(table: Table, source: str) -> None:
    for remark in table.header.account():
        print(f"wayside: {source}: {remark}", file=sys.stderr)


def table_in(file: str, read: Callable[[bytes, Choices], Table], choices: Choices) -> Table:
    content = read_input(file, MAX_TABLE_BYTES)
    with faults_in(file):
        table = read(content, choices)
    print_columns(table, source_name(file))
    return table


def closures_in(file: str, choices: Choices) -> list[Closure]:
    table = table_in(file, closure_table, choices)
    with faults_in(file):
        return closures_of(table)
