"""Which run each alarm belongs to."""

from sqlalchemy import Boolean, Column, Index, Table, Text

from register.tables import UtcDateTime, metadata

# One row for each number that the alarm's train has had; `stem` is empty while it has none.
run_members = Table(
    "run_members",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("stem", Text, primary_key=True),
    Column("run", Text, nullable=False, index=True),
    Column("opened_at", UtcDateTime, nullable=False),
    Column("passed_at", UtcDateTime, nullable=False),
    Column("holds", Boolean, nullable=False),
    Column("stands_at", Text),
    Column("identity", Text, nullable=False),
    Index(None, "stem", "passed_at"),
    Index(None, "stands_at", "opened_at"),
)
