"""The tables and columns that 2.0.0 adds, filled from what earlier releases stored."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op
from pydantic import ValidationError

revision = "0012"
down_revision = "0011"

_LIVE = "(SELECT id FROM cases WHERE NOT closed UNION SELECT case_id FROM inbox)"
_cases = sa.table("cases", *map(sa.column, ("id", "kind", "rules", "state", "opened_at")))
_rules = sa.table("rules", sa.column("hash"), sa.column("body"))
_terms = sa.table("terms", *map(sa.column, ("case_id", "name", "value", "opened_at")))
# Only these can gain a term. Parsing every alarm of ten years would hold up the start.
_MAY_GAIN = (
    '%"renumbered"%',
    '%"for_information"%',
    '%"outcome":"%"vehicle":"%',
    '%"vehicles":["%',
)
_AT_ONCE = 500


def upgrade() -> None:
    _add_tables()
    _add_holds()
    add_search_terms()


def _add_tables() -> None:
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
    op.add_column("reviews", sa.Column("course", sa.Text))
    op.create_table(
        "period_reports",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "rule_changes",
        sa.Column("number", sa.Integer(), autoincrement=False, primary_key=True),
        sa.Column("effective_at", sa.DateTime()),
        sa.Column("body", sa.Text(), nullable=False),
    )
    op.create_table(
        "desk_covers",
        sa.Column("role", sa.Text(), primary_key=True),
        sa.Column("territory", sa.Text(), primary_key=True),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("until", sa.DateTime(), nullable=False),
    )
    op.create_table(
        "job_status",
        sa.Column("process", sa.Text(), primary_key=True),
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("succeeded_at", sa.DateTime(), nullable=True),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("stored_at", sa.DateTime(), nullable=False),
    )
    op.add_column("outbox", sa.Column("held_until", sa.DateTime()))
    op.add_column("outbox", sa.Column("merged_into", sa.Text()))
    op.add_column("inbox", sa.Column("note", sa.Text()))


def _add_holds() -> None:
    """The restrictions that the gateway was asked for."""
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


def add_search_terms() -> None:
    """So that alarms are found by the wagons that inspections name, and by former numbers."""
    db = op.get_bind()
    may_gain = sa.or_(*(_cases.c.state.like(pattern) for pattern in _MAY_GAIN))
    ids = db.scalars(sa.select(_cases.c.id).where(_cases.c.kind == "alarm", may_gain)).all()
    if not ids:
        return
    # Slow to import, and a new register has no need of them.
    from states.alarm.case import AlarmCase
    from states.alarm.involved import involved
    from states.alarm.state import AlarmRules, AlarmState

    snapshots: dict[str, AlarmRules] = {}
    for start in range(0, len(ids), _AT_ONCE):
        some, rows = ids[start : start + _AT_ONCE], []
        known = sa.select(*_terms.c["case_id", "name", "value"]).where(_terms.c.case_id.in_(some))
        stored = {tuple(row) for row in db.execute(known)}
        for row in db.execute(sa.select(_cases).where(_cases.c.id.in_(some))).all():
            try:
                if row.rules not in snapshots:
                    body = db.scalar(sa.select(_rules.c.body).where(_rules.c.hash == row.rules))
                    snapshots[row.rules] = AlarmRules.model_validate_json(body or "")
                case = AlarmCase(AlarmState.model_validate_json(row.state), snapshots[row.rules])
            except ValidationError:
                # The audit reports a damaged case. It must not keep the server from starting.
                continue
            rows += [
                {"case_id": row.id, "name": name, "value": value, "opened_at": row.opened_at}
                for name, value in involved(case).terms()
                if (row.id, name, value) not in stored
            ]
        if rows:
            db.execute(_terms.insert(), rows)
