"""Desks that have taken over another's territory for a time."""

from datetime import datetime

from sqlalchemy import Connection, select

from common.fields import Model
from common.names import fold
from register.tables.network import desk_covers


class Cover(Model):
    role: str
    territory: str
    # The territory of the desk that works it meanwhile.
    desk: str
    by: str
    until: datetime


def lasting(db: Connection, now: datetime) -> list[Cover]:
    query = select(desk_covers.c.body).where(desk_covers.c.until > now)
    return list(map(Cover.model_validate_json, db.scalars(query.order_by("role", "territory"))))


def begin(db: Connection, cover: Cover) -> None:
    end(db, cover.role, cover.territory)
    row = {"role": cover.role, "territory": fold(cover.territory), "until": cover.until}
    db.execute(desk_covers.insert(), row | {"body": cover.model_dump_json()})


def end(db: Connection, role: str, territory: str) -> None:
    this = (desk_covers.c.role == role) & (desk_covers.c.territory == fold(territory))
    db.execute(desk_covers.delete().where(this))
