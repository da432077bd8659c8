from sqlalchemy import Column, Integer, Table, Text

from register.tables import UtcDateTime, metadata

rule_changes = Table(
    "rule_changes",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    # Null until it is approved, and once it is withdrawn.
    Column("effective_at", UtcDateTime),
    Column("body", Text, nullable=False),
)

# A desk that has taken over another's territory for a time.
desk_covers = Table(
    "desk_covers",
    metadata,
    Column("role", Text, primary_key=True),
    Column("territory", Text, primary_key=True),
    Column("body", Text, nullable=False),
    Column("until", UtcDateTime, nullable=False),
)
