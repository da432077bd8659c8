"""Finding the alarms that are, or may be, about one train."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import BindParameter, ColumnElement, Connection, Select, bindparam, select, true

from common.names import train_stem
from register.cases import cases
from register.tables.runs import run_members as members
from states.alarm.case import AlarmCase
from states.alarm.identity import UNNUMBERED_WITHIN, Identity, are_related, identity_of

# For a new alarm, so that a detector that is stuck on one number delays no stop order. A report
# is judged with every alarm that still holds the train.
_MOST_CANDIDATES = 16
_MOST_ROWS = 200

_ADD = members.insert()
_DROP = members.delete().where(members.c.case_id == bindparam("id"))


def _query(*conditions: ColumnElement[bool]) -> Select[Any]:
    query = select(members.c.identity).where(*conditions)
    return query.order_by(members.c.holds.desc(), members.c.opened_at.desc()).limit(_MOST_ROWS)


# Built once: that takes longer than running them, and every alarm and report does.
_NAMES: BindParameter[list[str]] = bindparam("names", expanding=True)
_RAISED_THEN = members.c.opened_at.between(bindparam("since"), bindparam("until"))
_PASSED_THEN = members.c.passed_at.between(bindparam("since"), bindparam("until"))
_WITH_IDS = _query(members.c.case_id.in_(_NAMES))
_OF_RUNS = _query(members.c.run.in_(_NAMES))
_STANDING_AT = _query(members.c.stands_at.in_(_NAMES), _RAISED_THEN)
_NUMBERED = _query(members.c.stem == bindparam("stem"), _PASSED_THEN)
_UNNUMBERED = _query(members.c.stem == "", members.c.holds == true(), _RAISED_THEN)


def save(db: Connection, case: AlarmCase, before: Identity | None, is_new: bool) -> None:
    if (identity := identity_of(case)) == before:
        return
    row = identity.model_dump(include={"run", "opened_at", "passed_at", "holds", "stands_at"})
    row |= {"case_id": identity.id, "identity": identity.model_dump_json()}
    if not is_new:
        db.execute(_DROP, {"id": identity.id})
    db.execute(_ADD, [row | {"stem": stem} for stem in _stems(identity) or [""]])


def fellows(db: Connection, case: AlarmCase, before: Identity | None = None) -> list[AlarmCase]:
    """`before`: those that were related before a report count too."""
    own = identity_of(case)
    identities = [own] if before in (None, own) else [own, before]
    # Most reports change nothing by which other alarms are looked up, so one search serves both.
    searches = {_search_of(one): one for one in identities if one}
    close = [other for one in searches.values() for other in _near(db, one)]
    near = {o.id: o for one in identities if one for o in close if are_related(one, o)}
    ranked = sorted(near.values(), key=lambda other: not other.holds)
    chosen = [o for at, o in enumerate(ranked) if at < _MOST_CANDIDATES or (before and o.holds)]
    ids = {*own.ties, *(suspect.id for suspect in case.state.run.suspects)}
    runs = {other.run for other in (*chosen, *_named(db, _WITH_IDS, ids))}
    runs |= {own.run} if case.state.run.alarms else set()
    found = _named(db, _OF_RUNS, runs)
    return load(db, {other.id for other in found} - {own.id})


def load(db: Connection, ids: Iterable[str]) -> list[AlarmCase]:
    stored = filter(None, (cases.load(db, id) for id in sorted(ids)))
    return [one.case for one in stored if isinstance(one.case, AlarmCase)]


def _search_of(own: Identity) -> tuple[object, ...]:
    """All that `_near` reads of an identity, and that a report can change."""
    return *_stems(own), own.passed_at, own.stands_at, () if own.numbers else tuple(own.bound_for)


def _near(db: Connection, own: Identity) -> list[Identity]:
    raised_then = _around(own.opened_at, UNNUMBERED_WITHIN)
    if not own.numbers:
        places = [*own.bound_for, *filter(None, [own.stands_at])]
        return _named(db, _STANDING_AT, places, **raised_then)
    passed_then = _around(own.passed_at, timedelta(seconds=own.within))
    found = [one for stem in _stems(own) for one in _find(db, _NUMBERED, stem=stem, **passed_then)]
    if own.stands_at:
        found += _find(db, _UNNUMBERED, **raised_then)
    return [other for other in found if other.id != own.id]


def _around(at: datetime, within: timedelta) -> dict[str, datetime]:
    return {"since": at - within, "until": at + within}


def _named(
    db: Connection, query: Select[Any], names: Collection[str], **span: datetime
) -> list[Identity]:
    return _find(db, query, names=list(names), **span) if names else []


def _find(db: Connection, query: Select[Any], **values: object) -> list[Identity]:
    found = dict.fromkeys(body for (body,) in db.execute(query, values).all())
    return [Identity.model_validate_json(identity) for identity in found]


def _stems(identity: Identity) -> list[str]:
    return list(dict.fromkeys(train_stem(number) for number, _ in identity.numbers))
