"""`wayside`, but it appends its SQL to `statements.pickle` in its working folder."""

import pickle
import sys
from collections import defaultdict
from pathlib import Path
from threading import Lock
from typing import Any

from sqlalchemy import Engine, event

from wayside.cli.main import main

FILE = "statements.pickle"
_MOST_OF_EACH = 8
_ROOT = str(Path(__file__).parents[2]) + "/"

_seen: dict[str, set[str]] = defaultdict(set)
_writing = Lock()


def _note(_db: Any, _cursor: Any, sql: str, values: Any, _context: Any, many: bool) -> None:
    seen = _seen[sql]
    if many or not sql.startswith(("SELECT", "UPDATE", "DELETE")) or "pg_advisory" in sql:
        return
    if len(seen) < _MOST_OF_EACH and repr(values) not in seen:
        seen.add(repr(values))
        with _writing, Path(FILE).open("ab") as file:
            pickle.dump((sql, values, _caller()), file)


def _caller() -> str:
    frame: Any = sys._getframe(2)
    while frame.f_back and "sqlalchemy" in frame.f_code.co_filename:
        frame = frame.f_back
    return f"{frame.f_code.co_filename.removeprefix(_ROOT)}: {frame.f_code.co_name}"


if __name__ == "__main__":
    event.listen(Engine, "before_cursor_execute", _note)
    main()
