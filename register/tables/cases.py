"""Cases of every kind, with their journal and what is on its way in and out."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, Table, Text, text

from register.tables import Serial, UtcDateTime, metadata

_EVENT = text("event_id IS NOT NULL")

rules = Table(
    "rules",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

# All but the first five columns are derived from `state`, for lists and searches.
cases = Table(
    "cases",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("rules", Text, nullable=False),
    Column("raised_by", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("seq", Integer, nullable=False),
    Column("subject", Text, nullable=False),
    Column("stage", Text, nullable=False),
    Column("level", Text),
    Column("urgency", Integer, nullable=False),
    Column("train", Text),
    Column("train_stem", Text),
    Column("undertaking", Text),
    Column("clearance", Text, nullable=False),
    Column("closed", Boolean, nullable=False),
    Column("opened_at", UtcDateTime, nullable=False),
    Column("closed_at", UtcDateTime),
    Column("next_deadline", UtcDateTime),
    Index(None, "kind", "opened_at"),
    Index(None, "subject", "opened_at"),
    Index(None, "undertaking", "opened_at"),
    Index(None, "closed", "urgency", "opened_at"),
    Index(None, "closed", "train_stem"),
)

# One row for each party that owes something in a case or has unanswered news of it.
tasks = Table(
    "tasks",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("party", Text, primary_key=True),
    Column("urgency", Integer, nullable=False),
    Column("due_at", UtcDateTime),
    Column("alerted", Boolean, nullable=False),
    Index(None, "party", "urgency", "due_at"),
)

terms = Table(
    "terms",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, primary_key=True),
    Column("opened_at", UtcDateTime, nullable=False),
    Index(None, "name", "value", "opened_at"),
)

# Append-only. `body` is the entry; `hash` chains it to the row before. The last row of each
# change to a case has a `seal`: the digest of that case's row as it then was.
journal = Table(
    "journal",
    metadata,
    Column("position", Serial, primary_key=True, autoincrement=False),
    Column("case_id", Text, nullable=False),
    Column("event_id", Text),
    Column("body", Text, nullable=False),
    Column("seal", Text),
    Column("hash", Text, nullable=False),
    Index(None, "case_id", "position"),
    Index("ix_journal_events", "case_id", "event_id", sqlite_where=_EVENT, postgresql_where=_EVENT),
)

# Append-only. `book` is "logbook" or "fault_book"; `station` is the folded name.
books = Table(
    "books",
    metadata,
    Column("station", Text, primary_key=True),
    Column("book", Text, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("at", UtcDateTime, nullable=False),
    Column("position", BigInteger, nullable=False, index=True),
    Index(None, "station", "book", "at"),
)

# What a case's workflow has yet to get. A row without a note only starts it.
inbox = Table(
    "inbox",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("case_id", Text, nullable=False, index=True),
    Column("note", Text),
    # An event that release 1 or 2 left unapplied, until the case is upgraded.
    Column("event", Text),
    Column("urgency", Integer, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    sqlite_autoincrement=True,
)

# One row per delivery and channel. `status` is pending, sent, cancelled or abandoned.
outbox = Table(
    "outbox",
    metadata,
    Column("key", Text, primary_key=True),
    Column("case_id", Text, nullable=False),
    Column("channel", Text, nullable=False),
    Column("tag", Text),
    Column("body", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    # When the last failed attempt began, or when it arrived.
    Column("tried_at", UtcDateTime),
    # Set by the receiver's Retry-After, or by a process whose attempt is slow.
    Column("not_before", UtcDateTime),
    # A digest of each body that it went with, since each has an idempotency key of its own.
    Column("bodies", Text),
    # The cause of the last attempt that failed.
    Column("last_failure", Text),
    # While it waits for a deputy's turn or for other reminders: when to look at it again.
    Column("held_until", UtcDateTime),
    # The key of the message that carries it.
    Column("merged_into", Text),
    Index(None, "case_id", "status"),
    Index(None, "status", "created_at"),
)

# The restrictions that the gateway was asked for and not yet told to end, by their keys there.
holds = Table(
    "holds",
    metadata,
    Column("key", Text, primary_key=True),
    Column("case_id", Text, nullable=False, index=True),
    Column("body", Text, nullable=False),
)

leases = Table(
    "leases",
    metadata,
    Column("name", Text, primary_key=True),
    Column("holder", Text, nullable=False),
    Column("until", UtcDateTime, nullable=False),
)
