"""How the server itself fares."""

from sqlalchemy import Column, Integer, Table, Text

from register.tables import Moment, metadata

job_status = Table(
    "job_status",
    metadata,
    Column("process", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("succeeded_at", Moment),
    Column("failures", Integer, nullable=False),
    Column("stored_at", Moment, nullable=False),
)

# The latest finding of each kind on a file, post or account.
setup_findings = Table(
    "setup_findings",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("text", Text, nullable=False),
    Column("noticed_at", Moment, nullable=False),
    Column("renewed_at", Moment, nullable=False),
    Column("ended_at", Moment),
)

# The watchdog's latest finding of each kind on a case. The journal keeps them all.
troubles = Table(
    "troubles",
    metadata,
    Column("case_id", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("noticed_at", Moment, nullable=False),
    Column("ended_at", Moment, index=True),
)
