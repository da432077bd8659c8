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
