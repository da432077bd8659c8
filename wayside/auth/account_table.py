"""Reads accounts from a table."""

import re

from common.errors import BadInput
from common.language import renderer
from common.names import fold
from common.parsing.headings import ColumnSpec
from common.parsing.tables import Choices, Row, Table, read_table
from states.core.parties import ROLE_TITLES, Actor
from wayside.auth.accounts import new_actor

MOST_ACCOUNTS = 20_000

_FIELDS = {
    "name": ColumnSpec(
        ["account", "account name", "user", "user name", "név", "fiók", "felhasználó"]
    ),
    "role": ColumnSpec(["szerep", "szerepkör", "beosztás"]),
    "posts": ColumnSpec(["post", "station", "stations", "szolgálati hely", "állomás", "állomások"]),
    "territories": ColumnSpec(["territory", "körzet", "körzetek", "terület"]),
    "undertaking": ColumnSpec(["railway undertaking", "vasútvállalat", "vasúttársaság"]),
    "detectors": ColumnSpec(["detector", "berendezés", "berendezések"]),
}
_LISTS = ("posts", "territories", "detectors")


def account_table(content: bytes, choices: Choices) -> Table:
    return read_table(content, _FIELDS, ["name", "role"], choices)


def accounts_in(table: Table) -> tuple[dict[int, Actor], list[str]]:
    """The accounts by their row's number, and the faults of the other rows."""
    hungarian = renderer("hu")
    roles = {
        fold(word): role
        for role, title in ROLE_TITLES.items()
        for word in (role, str(title), hungarian(title))
    }
    found: dict[int, Actor] = {}
    faults: list[str] = []
    first_rows: dict[str, int] = {}
    for count, row in enumerate(table):
        if count == MOST_ACCOUNTS:
            raise BadInput(f"more than {MOST_ACCOUNTS} accounts")
        try:
            actor = _account(row, roles)
        except BadInput as error:
            faults.append(str(error))
            continue
        if (first := first_rows.setdefault(fold(actor.name), row.number)) == row.number:
            found[row.number] = actor
        elif found[first] != actor:
            faults.append(f"row {row.number}: row {first} also has the name {actor.name}")
    return found, faults


def _account(row: Row, roles: dict[str, str]) -> Actor:
    role = row.text("role") or ""
    scope: dict[str, object] = {name: _items(row.text(name) or "") for name in _LISTS}
    scope["undertaking"] = row.text("undertaking")
    name = row.text("name") or ""
    return new_actor(name, roles.get(fold(role), role), f"row {row.number}", **scope)


def _items(cell: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, re.split(r"[,;|\n]", cell)))))
