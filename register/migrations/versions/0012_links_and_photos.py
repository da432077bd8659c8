"""Links to answer by, photos and test messages."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "links",
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("case_id", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("person", sa.Text()),
        sa.Column("serial", sa.Integer(), nullable=False),
        sa.Column("parent", sa.Text()),
        sa.Column("reply", sa.Text()),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.Column("revoked_at", sa.DateTime()),
    )
    op.create_index("ix_links_case_id", "links", ["case_id"])
    op.create_index("ix_links_reply", "links", ["reply"])
    op.create_table(
        "attachments",
        sa.Column("case_id", sa.Text(), primary_key=True),
        sa.Column("sha256", sa.Text(), primary_key=True),
        sa.Column("body", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "trial_messages",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("contact", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("sent_at", sa.DateTime(), nullable=False),
        sa.Column("failure", sa.Text()),
        sa.Column("confirmed_at", sa.DateTime()),
    )
    op.create_index("ix_trial_messages_contact", "trial_messages", ["contact"])
