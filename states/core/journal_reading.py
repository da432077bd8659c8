"""Reads back from a case's journal, of any release, what it says of events, duties and holds."""

from collections.abc import Iterable
from datetime import datetime

from common.names import fold
from common.text import Argument, Text
from states.core.duties import ENDED, Duty
from states.core.parties import Party, party_of
from states.core.records import Entry, Hold


def events_in(entries: Iterable[Entry]) -> list[list[Entry]]:
    """The entries by the event that wrote them. A later delivery is an event of its own."""
    events: list[list[Entry]] = []
    for entry in entries:
        last = events[-1] if events else []
        # Deadlines that a report finds overdue are journalled just before it, at the same time.
        has_a_cause = any(each.event_id or each.kind == "opened" for each in last)
        if last and entry.at == last[0].at and not (entry.event_id and has_a_cause):
            last.append(entry)
        else:
            events.append([entry])
    return events


def up_to(entries: list[Entry], seq: int) -> list[Entry] | None:
    """The journal as it was after the event that wrote this entry. None if there is no such."""
    known: list[Entry] = []
    for event in events_in(entries):
        known += event
        if any(entry.seq == seq for entry in event):
            return known
    return None


def party_named(key: str, title: Argument | None) -> Party:
    """A key has the name only in folded form. The entry's sentence has its spelling."""
    role, _, folded = key.partition(":")
    spelt = (str(value) for value in (title.args.values() if isinstance(title, Text) else ()))
    return party_of(role, next((n for n in spelt if fold(n) == folded), folded or None))


def owner_of(opening: Entry) -> Party:
    """Of the duty that this entry opens."""
    return party_named(opening.data["owner"], opening.text.args.get("owner"))


def duties_in(entries: Iterable[Entry]) -> list[Duty]:
    """In the order of their opening. The journal does not say which report meets each."""
    duties: dict[str, Duty] = {}
    for entry in (entry for entry in entries if "tag" in entry.data and "due_at" in entry.data):
        data, due_at = entry.data, datetime.fromisoformat(entry.data["due_at"])
        text = said if isinstance(said := entry.text.args.get("duty"), Text) else entry.text
        if entry.kind == "duty":
            duties[data["tag"]] = Duty(
                tag=data["tag"],
                name=data["duty"],
                owner=owner_of(entry),
                text=text,
                clause=entry.clause or "",
                report="",
                seconds=(due_at - entry.at).total_seconds(),
                opened_at=entry.at,
                due_at=due_at,
                next_at=due_at,
            )
        if not (duty := duties.get(data["tag"])):
            continue
        duty.text, duty.due_at, duty.territory = text, due_at, data.get("territory")
        if entry.kind in ("reminder", "escalation"):
            duty.timeouts += 1
            duty.status = "reminded" if entry.kind == "reminder" else "escalated"
        elif (status := entry.kind.removeprefix("duty_")) in ENDED:
            duty.status, duty.ended_at = status, entry.at
    return list(duties.values())


def holds_in(entries: Iterable[Entry]) -> dict[str, Hold]:
    """Those that stand after these entries."""
    holds: dict[str, Hold] = {}
    for entry in entries:
        if entry.kind in ("order", "order_updated"):
            signal = {name: value for name, value in entry.data.items() if name != "key"}
            text = said if isinstance(said := entry.text.args.get("hold"), Text) else entry.text
            holds[entry.data["key"]] = Hold(signal=signal, text=text, clause=entry.clause or "")
        elif entry.kind == "order_ended":
            holds.pop(entry.data["key"], None)
    return holds


def entered_at(entry: Entry) -> datetime:
    """In releases 1 and 2 a report could reach the journal after it was entered."""
    received = entry.data.get("received_at") if entry.kind == "report" else None
    return datetime.fromisoformat(received) if received else entry.at
