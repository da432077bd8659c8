"""What detectors and traffic systems sent."""

from sqlalchemy import Column, Index, Table, Text

from register.tables import Serial, UtcDateTime, metadata

# `body` is the graded alarm. A detector uses its ids again, so `find_passage` says which row a
# message repeats; writers take turns, so no passage gets two rows.
passages = Table(
    "passages",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("detector", Text, nullable=False),
    Column("passage", Text, nullable=False),
    Column("case_id", Text, index=True),
    Column("detected_at", UtcDateTime, nullable=False),
    Column("received_at", UtcDateTime, nullable=False),
    Column("sender", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("own_levels", Text),
    Index(None, "detector", "passage", "detected_at"),
    Index(None, "detector", "received_at"),
    sqlite_autoincrement=True,
)

refused_messages = Table(
    "refused_messages",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("fingerprint", Text, nullable=False, index=True),
    Column("received_at", UtcDateTime, nullable=False),
    Column("sender", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("seen_by", Text, index=True),
    Column("seen_at", UtcDateTime),
    # The reason as a template with its arguments, where it has a translation.
    Column("reason_text", Text),
    sqlite_autoincrement=True,
)

# Each session that a broker has held for this register, and the topic filter that it has.
mqtt_sessions = Table(
    "mqtt_sessions",
    metadata,
    Column("name", Text, primary_key=True),
    Column("topic", Text, nullable=False),
)

# Kept for some days. What an alarm took from one stays in its journal.
compositions = Table(
    "compositions",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("train_stem", Text, nullable=False),
    Column("received_at", UtcDateTime, nullable=False, index=True),
    Column("body", Text, nullable=False),
    Index(None, "train_stem", "received_at"),
)
