"""An outage of an in-process register, below every method by which it is read or written."""

from contextlib import contextmanager

from sqlalchemy import event
from sqlalchemy.exc import OperationalError


@contextmanager
def outage_of(database, reads_work=False):
    """Yields the list of the statements that were refused."""
    refused = []

    def refuse(connection, cursor, statement, *more):
        if not reads_work or statement.startswith(
            ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")
        ):
            refused.append(statement)
            raise OperationalError(statement, None, OSError("the register is down"))

    event.listen(database.engine, "before_cursor_execute", refuse)
    try:
        yield refused
    finally:
        event.remove(database.engine, "before_cursor_execute", refuse)
