"""Handing a post over at the end of a shift. Duties belong to posts, so no case changes by it."""

from datetime import datetime

from sqlalchemy import Connection

from common.names import same
from common.text import Text, listed, msg
from register.journals import handovers, journal
from register.journals.handovers import OpenCase, ShiftHandover
from states.core.parties import Actor
from states.core.records import OUR_RULE, Entry
from wayside.auth import access
from wayside.refusals import Refusal, checked_prose


def is_own(handover: ShiftHandover, actor: Actor) -> bool:
    return same(handover.outgoing.name, actor.name)


def may_accept(handover: ShiftHandover, actor: Actor) -> bool:
    holds_the_posts = all(map(actor.works, handover.outgoing.parties))
    # A desk with no territory of its own has them all.
    holds_the_posts &= bool(handover.outgoing.territories or not actor.territories)
    return holds_the_posts and not is_own(handover, actor)


def concerns(handover: ShiftHandover, actor: Actor) -> bool:
    return actor.role == "auditor" or any(map(actor.works, handover.outgoing.parties))


def posts_of(actor: Actor) -> list[str | int | Text]:
    return listed(party.title for party in actor.parties)


def find(db: Connection, id: str, actor: Actor) -> ShiftHandover:
    access.require(actor, *access.READERS)
    handover = handovers.find(db, id)
    if not handover or (actor.role == "station" and not concerns(handover, actor)):
        raise Refusal(404, msg("There is no such handover."))
    return handover


def offer(
    db: Connection, id: str, actor: Actor, note: str, cases: list[OpenCase], now: datetime
) -> None:
    """`id` comes with the form, so a repeated click makes one handover."""
    access.require(actor, *access.STAFF)
    if (known := handovers.find(db, id)) and is_own(known, actor):
        return
    if known or any(is_own(h, actor) and not h.end for h in handovers.recent(db)):
        raise Refusal(409, msg("Your handover is already waiting. Withdraw it to write another."))
    note = checked_prose(note, optional=True)
    text = msg("{name} hands over the post ({posts}). Open cases: {count}. {note}")
    text = text.fill(name=actor.name, posts=posts_of(actor), count=len(cases), note=note)
    entry = _entry(handovers.OFFERED, text, actor, actor, now)
    handovers.record(db, id, entry.model_copy(update={"data": {"note": note}}), cases)


def accept(
    db: Connection, id: str, actor: Actor, cases: list[OpenCase], seen: set[str], now: datetime
) -> None:
    """`cases` are those open now, and `seen` the versions that the incoming person was shown."""
    handover = find(db, id, actor)
    if not may_accept(handover, actor):
        raise Refusal(403, msg("Only another person who holds the same posts may accept it."))
    if not _still_waiting(handover, handovers.ACCEPTED, actor):
        return
    if unseen := [case.headline for case in cases if case.version not in seen]:
        text = msg("These are new or have changed since you looked. Read them, and accept again.")
        raise Refusal(409, text, *unseen[:10])
    outgoing = handover.outgoing
    text = msg("{name} took over the post ({posts}) from {outgoing}.", name=actor.name)
    text = text.fill(posts=posts_of(outgoing), outgoing=outgoing.name)
    entry = _entry(handovers.ACCEPTED, text, actor, outgoing, now)
    handovers.record(db, id, entry, cases)
    # The case's copy leaves out the handover note, since the undertaking can read the case.
    in_case = entry.model_copy(update={"logbook": [], "data": {"handover": id}})
    for case in cases:
        journal.append(db, case.id, [in_case])


def withdraw(db: Connection, id: str, actor: Actor, now: datetime) -> None:
    handover = find(db, id, actor)
    if not is_own(handover, actor):
        raise Refusal(403, msg("Only the person who wrote a handover may withdraw it."))
    if _still_waiting(handover, handovers.WITHDRAWN, actor):
        text = msg("{name} withdrew the handover, and keeps the post.", name=actor.name)
        handovers.record(db, id, _entry(handovers.WITHDRAWN, text, actor, handover.outgoing, now))


def _still_waiting(handover: ShiftHandover, kind: str, actor: Actor) -> bool:
    """False for a repeated click. Any other end is a refusal that says what happened."""
    end = handover.end
    if end and not (end.kind == kind and same(end.actor.name, actor.name)):
        raise Refusal(409, end.text)
    return end is None


def _entry(kind: str, text: Text, by: Actor, outgoing: Actor, now: datetime) -> Entry:
    return Entry(at=now, kind=kind, text=text, clause=OUR_RULE, actor=by, logbook=outgoing.posts)
