"""A lock across processes that a crash cannot leave held."""

from datetime import timedelta

from sqlalchemy import Connection, select

from register import clock
from register.tables.cases import leases


def take(db: Connection, name: str, holder: str, seconds: float) -> bool:
    """Takes a lease that is free or has run out, or extends the holder's own."""
    now, term = clock.now(), timedelta(seconds=seconds)
    held = db.execute(select(leases).where(leases.c.name == name)).first()
    # A lease that ends far in the future was taken before the clock stepped back, and is void.
    if held and held.holder != holder and now < held.until < now + 2 * term:
        return False
    db.execute(leases.delete().where(leases.c.name == name))
    db.execute(leases.insert(), {"name": name, "holder": holder, "until": now + term})
    return True
