"""Lets earlier alarms be found by the wagons that inspections name, and by former train numbers."""

import sqlalchemy as sa
from alembic import op
from pydantic import ValidationError

from states.alarm.case import AlarmCase
from states.alarm.involved import involved
from states.alarm.state import AlarmRules, AlarmState

revision = "0017"
down_revision = "0016"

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
    db = op.get_bind()
    may_gain = sa.or_(*(_cases.c.state.like(pattern) for pattern in _MAY_GAIN))
    ids = db.scalars(sa.select(_cases.c.id).where(_cases.c.kind == "alarm", may_gain)).all()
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
