"""Journal entries as the documents show them."""

from collections.abc import Iterable
from datetime import datetime

from common.names import same
from common.text import Text, moment, msg
from documents.base import Clause, Document, Value
from states.core.journal_reading import entered_at
from states.core.parties import ROLE_TITLES, Actor
from states.core.records import Entry

# A control centre's account may have twenty, which would fill a page in three entries.
_MOST_POSTS = 3


def report_type(entry: Entry) -> str | None:
    """None for all but an accepted report."""
    return entry.data.get("type") if entry.kind == "report" else None


def happened_at(entry: Entry) -> datetime:
    """The time that a late report gives, or else the time of its entry."""
    given = entry.data.get("occurred_at") if entry.kind == "report" else None
    return datetime.fromisoformat(given) if given else entered_at(entry)


def printed_time(entry: Entry) -> datetime:
    at = happened_at(entry)
    return at.replace(second=0, microsecond=0) if entry.data.get("to_the_minute") else at


def times(entry: Entry) -> Value:
    happened, entered = printed_time(entry), entered_at(entry)
    if happened == entered:
        return happened
    return [happened, msg("entered at {time}", time=moment(entered))]


def author(actor: Actor) -> Text | str:
    """The account, with the post or role it acted in."""
    if actor.role == "system":
        return "Wayside"
    posts = actor.posts if len(actor.posts) <= _MOST_POSTS else []
    post = ", ".join(posts) or actor.undertaking or ROLE_TITLES[actor.role]
    if same(actor.name, str(post)):
        return post
    return Text(en="{name} ({post})", args={"name": actor.name, "post": post})


def clause(name: str | None) -> Value:
    return Clause(name) if name else None


def entry_table(document: Document, entries: Iterable[Entry], empty: Text | None = None) -> None:
    document.table(
        [(msg("Time"), 32), (msg("Entry"), 89), (msg("Recorded by"), 36), (msg("Clause"), 21)],
        (
            [times(entry), entry.text, author(entry.actor), clause(entry.clause)]
            for entry in entries
        ),
        empty,
    )
