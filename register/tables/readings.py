"""What the advisories are worked out from, beside the passages themselves."""

from sqlalchemy import BigInteger, Column, Float, Index, Table, Text

from register.tables import Serial, UtcDateTime, metadata

# A passage sent again with other content. The first message stays as it was.
resends = Table(
    "resends",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("passage", BigInteger, nullable=False, index=True),
    Column("received_at", UtcDateTime, nullable=False),
    Column("sender", Text, nullable=False),
    Column("own_levels", Text),
    Column("body", Text, nullable=False),
    sqlite_autoincrement=True,
)

# Finds passages by what passed: `subject` is "wagon/NUMBER" or "train/NUMBER". With "arrived/"
# before it, `detected_at` is the time of arrival.
sightings = Table(
    "sightings",
    metadata,
    Column("passage", BigInteger, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("detected_at", UtcDateTime, nullable=False),
    # Of the whole passage's bearings. Null in the rows of earlier releases.
    Column("highest_rise_k", Float),
    Index(None, "subject", "detected_at"),
)

# The analysis's own memory: its cursor, and what it remembers of each detector.
analysis = Table(
    "analysis",
    metadata,
    Column("name", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

# The primary key ensures that a finding never raises a second advisory.
advised = Table(
    "advised",
    metadata,
    Column("key", Text, primary_key=True),
    Column("case_id", Text, nullable=False),
)
