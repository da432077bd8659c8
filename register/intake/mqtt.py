"""What every process and the doctor must know of the link to the MQTT broker."""

from typing import Literal

from sqlalchemy import Connection, select

from register import clock, leases
from register.tables.cases import leases as lease_rows
from register.tables.intake import mqtt_sessions

# `unproven`: subscribed, but nothing has come since.
Link = Literal["down", "unproven", "proven"]

# Leases, so that a process that dies cannot leave the link shown as working.
_SUBSCRIBED, _PROVEN, _HOLDER = "mqtt/subscribed", "mqtt/proven", "mqtt"


def link(db: Connection) -> Link:
    held = select(lease_rows.c.name).where(
        lease_rows.c.name.in_((_SUBSCRIBED, _PROVEN)), lease_rows.c.until > clock.now()
    )
    names = set(db.scalars(held))
    return "down" if _SUBSCRIBED not in names else "proven" if _PROVEN in names else "unproven"


def show_link(db: Connection, state: Link, seconds: float) -> None:
    leases.take(db, _SUBSCRIBED, _HOLDER, seconds if state != "down" else 0)
    leases.take(db, _PROVEN, _HOLDER, seconds if state == "proven" else 0)


def topic_of(db: Connection, session: str) -> str | None:
    """None if the broker has never had this session."""
    topic: str | None = db.scalar(
        select(mqtt_sessions.c.topic).where(mqtt_sessions.c.name == session)
    )
    return topic


def keep_topic(db: Connection, session: str, topic: str) -> None:
    db.execute(mqtt_sessions.delete().where(mqtt_sessions.c.name == session))
    db.execute(mqtt_sessions.insert(), {"name": session, "topic": topic})
