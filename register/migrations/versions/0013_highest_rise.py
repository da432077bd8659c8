"""A passage with no warm bearing can be passed over without being read."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("sightings", sa.Column("highest_rise_k", sa.Float))
