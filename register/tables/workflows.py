"""What is kept for the workflows."""

from sqlalchemy import Column, Integer, LargeBinary, Table, Text

from register.tables import UtcDateTime, metadata

# What a workflow's history only refers to, compressed. A running workflow needs these to replay.
large_payloads = Table(
    "large_payloads",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# The generations of the workflows to which every case has been moved.
upgrades = Table(
    "upgrades",
    metadata,
    Column("generation", Integer, primary_key=True, autoincrement=False),
    Column("finished_at", UtcDateTime, nullable=False),
)
