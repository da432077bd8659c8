"""Notes for the workflows, and the restrictions that the gateway was asked for."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"

_LIVE = "(SELECT id FROM cases WHERE NOT closed UNION SELECT case_id FROM inbox)"


def upgrade() -> None:
    op.add_column("inbox", sa.Column("note", sa.Text()))
    holds = op.create_table(
        "holds",
        sa.Column("key", sa.Text(), primary_key=True),
        sa.Column("case_id", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
    )
    op.create_index("ix_holds_case_id", "holds", ["case_id"])
    db, rows = op.get_bind(), {}

    def stands(id: str, key: str, signal: dict[str, Any], text: Any) -> None:
        body = json.dumps({"key": key, "name": key, "signal": signal, "text": text})
        rows[key] = {"key": key, "case_id": id, "body": body}

    # An order may have been sent ahead of its event, and is then in no state yet.
    query = "SELECT key, case_id, body FROM outbox WHERE channel = 'gateway' AND case_id IN "
    signals = db.execute(sa.text(query + _LIVE)).all()
    keys = {row.key for row in signals}
    for key, id, body in signals:
        if "hold" not in (sent := json.loads(body))["signal"] and f"{key}-ended" not in keys:
            stands(id, key, sent["signal"], sent["lines"][0])
    for id, state in db.execute(sa.text(f"SELECT id, state FROM cases WHERE id IN {_LIVE}")).all():
        for key, hold in json.loads(state).get("holds", {}).items():
            stands(id, key, hold["signal"], hold["text"])
    op.bulk_insert(holds, list(rows.values()))
