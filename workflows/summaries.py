"""The one-line summaries that Temporal's UI shows. They have no effect on a replay."""

import json
from collections.abc import Iterable
from datetime import datetime

from activities.payloads import Unsent
from common.text import Text
from states.core.case import AnyCase
from states.core.records import Entry

# Temporal allows a summary 400 bytes. Its payload and the encryption add 87 to the JSON.
_MOST_BYTES = 300


def of_deadline(case: AnyCase, at: datetime | None) -> str:
    due = [duty.name for duty in case.open_duties() if duty.next_at == at]
    return shortened(f"Deadline: {', '.join(due)}")


def of_signals(texts: Iterable[Text]) -> str:
    return shortened(f"To the signalling gateway: {' '.join(map(_in_english, texts))}")


def of_messages(count: int, entries: list[Entry]) -> str:
    cause = f" after entry {entries[0].seq}: {_in_english(entries[0].text)}" if entries else ""
    return shortened(f"Messages ({count}){cause}")


def of_delivery(item: Unsent, prefix: str = "") -> str:
    receiver = _in_english(item.party.title) if item.party else "the signalling gateway"
    return shortened(f"{prefix}To {receiver}: {' '.join(map(_in_english, item.lines[:1]))}")


def shortened(text: str) -> str:
    text = " ".join(text.split())
    short = text[:_MOST_BYTES]
    while len(json.dumps(short)) > _MOST_BYTES:
        short = short[:-10]
    return text if short == text else f"{short}..."


def _in_english(text: Text) -> str:
    """A sentence that lacks a value must not stop the workflow for the sake of a summary."""
    try:
        return str(text)
    except (KeyError, ValueError):
        return text.en
