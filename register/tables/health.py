"""How the server itself fares."""

from sqlalchemy import Column, Integer, Table, Text

from register.tables import UtcDateTime, metadata

job_status = Table(
    "job_status",
    metadata,
    Column("process", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("succeeded_at", UtcDateTime),
    Column("failures", Integer, nullable=False),
    Column("stored_at", UtcDateTime, nullable=False),
)

# The latest finding of each kind on a file, post or account.
setup_findings = Table(
    "setup_findings",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("text", Text, nullable=False),
    Column("noticed_at", UtcDateTime, nullable=False),
    Column("renewed_at", UtcDateTime, nullable=False),
    Column("ended_at", UtcDateTime),
)

# The watchdog's latest finding of each kind on a case. The journal keeps them all.
troubles = Table(
    "troubles",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("noticed_at", UtcDateTime, nullable=False),
    Column("ended_at", UtcDateTime, index=True),
)
