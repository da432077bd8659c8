"""The digests that chain the journal. They are a stored format: changing one breaks every chain."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

SEALED_COLUMNS = (
    *("id", "kind", "rules", "raised_by", "state", "seq", "subject", "stage", "level", "urgency"),
    *("train", "train_stem", "undertaking", "clearance", "closed"),
    *("opened_at", "closed_at", "next_deadline"),
)


def digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()


def row_digest(case_id: str, body: str, seal: str | None) -> str:
    """Separate from `link`, so that a proof can cover other cases' rows without showing them."""
    return digest(f"{case_id}\n{seal or ''}\n{body}")


def link(previous: str, position: int, row: str) -> str:
    """A row's hash. The first row's `previous` is empty."""
    return digest(f"{previous}\n{position}\n{row}")


def plain(value: Any) -> Any:
    """A column's value, the same whichever database it was read from."""
    if isinstance(value, datetime):
        utc = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
        return utc.isoformat(" ", "microseconds")
    return int(value) if isinstance(value, bool) else value


def case_seal(row: Mapping[str, Any]) -> str:
    return digest(json.dumps([plain(row[name]) for name in SEALED_COLUMNS], default=repr))
