"""The one way by which a case, its journal or its messages reach an undertaking."""

import re
from functools import cache

from sqlalchemy import Connection, bindparam, select

from common.names import fold, same
from register.tables.cases import cases
from states.alarm.case import AlarmCase
from states.alarm.undertaking_view import Projection, UndertakingView
from states.core.case import AnyCase
from states.core.parties import Actor, Party

_OWNER = select(cases.c.undertaking).where(
    cases.c.id == bindparam("id"), cases.c.kind == AlarmCase.kind
)
_MAY_BE_AN_ID = re.compile(r"[A-Z][\w-]+", re.ASCII)


def view_for(
    db: Connection | None, reader: Actor | Party | None, case: AnyCase
) -> Projection | None:
    """None if the reader is an undertaking and the case is not its own. Others see all of it.

    The view reads the register as it is asked, so use it while `db` is open. With no register to
    ask, every other alarm counts as another undertaking's.
    """
    if reader is None or reader.role != "undertaking":
        return Projection(case)
    name = reader.undertaking if isinstance(reader, Actor) else reader.name
    if not (name and isinstance(case, AlarmCase) and same(case.undertaking.name, name)):
        return None
    of_this_train = {other.id for other in case.state.run.alarms}

    @cache
    def is_foreign(id: str) -> bool:
        if id == case.state.id or not _MAY_BE_AN_ID.fullmatch(id):
            return False
        if db is None:
            return True
        if not (row := db.execute(_OWNER, {"id": id}).first()):
            return False
        # An alarm of the same train that names no undertaking is nobody else's.
        return bool(row.undertaking != fold(name) and (row.undertaking or id not in of_this_train))

    return UndertakingView(case, name, is_foreign)
