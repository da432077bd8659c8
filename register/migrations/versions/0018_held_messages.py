"""Messages that wait for a deputy's turn, or go together."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.add_column("outbox", sa.Column("held_until", sa.DateTime()))
    op.add_column("outbox", sa.Column("merged_into", sa.Text()))
