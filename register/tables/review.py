"""What compliance review keeps."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text, text

from register.tables import UtcDateTime, metadata

_ORDER = ("opened_at", "case_id")
_WITH_BREACH: dict[str, Any] = dict.fromkeys(
    ("sqlite_where", "postgresql_where"), text("breaches > 0")
)

# One row per run of a case's workflow: Temporal's History message, compressed with zlib.
histories = Table(
    "histories",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("run_id", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

# Cases with history that is not archived yet. `position` is the journal's when they last changed.
archive_queue = Table(
    "archive_queue",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("due_at", UtcDateTime, nullable=False, index=True),
    Column("attempts", Integer, nullable=False),
)

# Append-only. Each is also a line of the checkpoint file.
checkpoints = Table(
    "checkpoints",
    metadata,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("key", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

# Derived from the journal, for the review queue and the period reports. Times are milliseconds.
reviews = Table(
    "reviews",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("level", Text),
    Column("train", Text),
    Column("undertaking", Text),
    Column("undertaking_key", Text),
    Column("opened_at", UtcDateTime, nullable=False),
    Column("closed", Boolean, nullable=False),
    Column("breaches", Integer, nullable=False),
    Column("late", Integer, nullable=False),
    Column("amendments", Integer, nullable=False, server_default="0"),
    Column("signed_off", Boolean, nullable=False),
    Column("to_acknowledge", BigInteger),
    Column("to_stop", BigInteger),
    Column("to_notify", BigInteger),
    Column("to_release", BigInteger),
    Column("missed_stops", Integer),
    Column("result", Text),
    # Its steps and duties as JSON: see `review/course.py`.
    Column("course", Text),
    Index(None, "opened_at"),
    Index(None, "signed_off", "opened_at"),
    Index(None, "signed_off", "closed", "opened_at"),
    # They hold the queue's whole order, which is what makes SQLite prefer them to the two above.
    Index("ix_reviews_breaches_by_status", "signed_off", "closed", *_ORDER, **_WITH_BREACH),
    Index("ix_reviews_breaches_by_sign_off", "signed_off", *_ORDER, **_WITH_BREACH),
    Index(None, "subject", "opened_at"),
    Index(None, "undertaking_key", "opened_at"),
    Index(None, "train"),
)

# One row: how far into the journal `reviews` has got, and by which edition of the checker.
review_progress = Table(
    "review_progress",
    metadata,
    Column("edition", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
)

# Append-only. The data of each period report that was signed off. The journal has the sign-off.
period_reports = Table(
    "period_reports",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("body", Text, nullable=False),
)
