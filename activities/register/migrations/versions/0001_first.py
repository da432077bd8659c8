"""The first format of the register."""

from alembic import op

from activities.register.tables import whole_schema

revision = "0001"
down_revision = None


def upgrade() -> None:
    whole_schema().create_all(op.get_bind())
