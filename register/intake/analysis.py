"""How far the passages have been analysed, and what is remembered from them."""

from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import Connection, bindparam, func, or_, select

from register.tables.cases import journal
from register.tables.intake import passages
from register.tables.readings import advised, analysis, resends
from rulebook.advisories.health import DetectorActivity

_PASSAGES_AT_ONCE = 100
# Bounds the time for which a batch keeps an alarm from the register's one writer.
_BYTES_AT_ONCE = 60_000
_ENTRIES_AT_ONCE = 5000

_HEADS = select(
    select(func.max(passages.c.number)).scalar_subquery(),
    select(func.max(resends.c.number)).scalar_subquery(),
    select(func.max(journal.c.position)).scalar_subquery(),
)
_NEW_ROWS = {
    name: select(table.c.number, passage, func.length(table.c.body))
    .where(table.c.number > bindparam("after"))
    .order_by(table.c.number)
    .limit(bindparam("most"))
    for name, table, passage in (
        ("passage", passages, passages.c.number),
        ("resend", resends, resends.c.passage),
    )
}
# The reports that can name an alarm's train or wagon.
_NAMING = ("train_identified", "train_renumbered", "composition_matched", "inspected")
_IDENTIFIED = select(passages.c.number).where(
    passages.c.case_id.in_(
        select(journal.c.case_id).where(
            journal.c.position.between(bindparam("first"), bindparam("last")),
            or_(*(journal.c.body.contains(f'"type":"{report}"') for report in _NAMING)),
        )
    )
)
_LATEST = select(passages.c.case_id, passages.c.received_at).order_by(passages.c.number.desc())
_LATEST = _LATEST.limit(bindparam("most"))
_REMEMBERED = select(analysis.c.body).where(analysis.c.name == bindparam("name"))
_FORGET = analysis.delete().where(analysis.c.name.in_(bindparam("names", expanding=True)))


class Bookmark(BaseModel):
    """The last row dealt with in each table. Writers take turns, so no row appears behind it."""

    format: int = 1
    passage: int = 0
    resend: int = 0
    # The journal is read for the trains and wagons that are named after the alarm.
    entry: int = 0

    def behind(self, other: "Bookmark") -> bool:
        return (
            self.passage < other.passage or self.resend < other.resend or self.entry < other.entry
        )


def heads(db: Connection) -> Bookmark:
    passage, resend, entry = (number or 0 for number in db.execute(_HEADS).one())
    return Bookmark(passage=passage, resend=resend, entry=entry)


def cursor(db: Connection) -> Bookmark:
    return Bookmark.model_validate_json(_recall(db, "cursor"))


def activity(db: Connection, detector: str) -> DetectorActivity:
    return DetectorActivity.model_validate_json(_recall(db, f"pulse/{detector}"))


def activity_with_heartbeat(db: Connection, detector: str) -> DetectorActivity:
    found = activity(db, detector)
    if at := db.scalar(_REMEMBERED, {"name": f"heartbeat/{detector}"}):
        found.hear_heartbeat(datetime.fromisoformat(at))
    return found


def note_heartbeat(db: Connection, detector: str, at: datetime) -> None:
    """In a row of its own, since the analysis writes back the activity that it read earlier."""
    db.execute(_FORGET, {"names": [name := f"heartbeat/{detector}"]})
    db.execute(analysis.insert(), {"name": name, "body": at.isoformat()})


def remember(db: Connection, reached: Bookmark, activities: dict[str, DetectorActivity]) -> None:
    memory = {"cursor": reached, **{f"pulse/{id}": activity for id, activity in activities.items()}}
    db.execute(_FORGET, {"names": list(memory)})
    rows = [{"name": name, "body": value.model_dump_json()} for name, value in memory.items()]
    db.execute(analysis.insert(), rows)


def _recall(db: Connection, name: str) -> str:
    return db.scalar(_REMEMBERED, {"name": name}) or "{}"


def next_batch(db: Connection, start: Bookmark) -> tuple[set[int], Bookmark]:
    """The passages that are new or changed, and the cursor after them."""
    end, numbers = start.model_copy(), set()
    for name, query in _NEW_ROWS.items():
        room, wanted = _BYTES_AT_ONCE, {"after": getattr(start, name), "most": _PASSAGES_AT_ONCE}
        for number, changed, size in db.execute(query, wanted).all():
            numbers.add(changed)
            setattr(end, name, number)
            if (room := room - size) <= 0:
                break
    end.entry = min(heads(db).entry, start.entry + _ENTRIES_AT_ONCE)
    numbers |= set(db.scalars(_IDENTIFIED, {"first": start.entry + 1, "last": end.entry}))
    # A passage that the cursor has not reached will be read with its resends later.
    return {number for number in numbers if number <= end.passage}, end


def alarms_since(db: Connection, since: datetime, most: int) -> int:
    """How many of the last `most` passages are alarms that came after `since`."""
    return sum(bool(id) and at > since for id, at in db.execute(_LATEST, {"most": most}))


def was_advised(db: Connection, key: str) -> bool:
    return db.execute(select(advised.c.key).where(advised.c.key == key)).first() is not None


def note_advised(db: Connection, key: str, case_id: str) -> None:
    db.execute(advised.insert(), {"key": key, "case_id": case_id})
