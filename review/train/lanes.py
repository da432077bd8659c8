"""Each post's part in a case: its reports, its duties, and the messages that it was sent."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from common.text import Text
from documents.entries import happened_at
from review.course import post_owing, posts_by_seq
from states.core.duties import Duty
from states.core.journal_reading import duties_in, entered_at, events_in, party_named
from states.core.parties import DESK_ROLES, Party
from states.core.records import Entry

_TASK_LIST = "task list"
# A message's key has the number of the entry that it follows.
_FOLLOWS = re.compile(r"-m(\d+)-\d+")
_ROLES_IN_ORDER = ("station", *DESK_ROLES, "undertaking")


@dataclass
class Message:
    at: datetime
    # A notice, a reminder or an escalation.
    kind: str
    lines: list[Text]
    # Releases 1 and 2 did not journal a notice's words. `lines` then has the duties it was for.
    verbatim: bool
    # What became of it on each channel beside the task list.
    deliveries: list[Entry] = field(default_factory=list)
    # The post's first report after it. The journal cannot show that a message was read.
    answer: Entry | None = None


@dataclass
class LaneReport:
    entry: Entry
    happened: datetime
    entered: datetime
    withdrawn: bool = False

    @property
    def late(self) -> bool:
        return self.happened < self.entered

    @property
    def is_correction(self) -> bool:
        return self.entry.data.get("type") in ("corrected", "stop_retracted")


@dataclass
class Lane:
    party: Party
    reports: list[LaneReport] = field(default_factory=list)
    duties: list[Duty] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


def lanes_of(entries: list[Entry], withdrawn: set[int | None]) -> list[Lane]:
    """Stations first, then up the chain. `withdrawn` has the numbers of reports taken back."""
    lanes: dict[str, Lane] = {}
    posts, duties = posts_by_seq(entries), {duty.tag: duty for duty in duties_in(entries)}
    messages: dict[str, Message] = {}

    def lane(party: Party) -> Lane:
        return lanes.setdefault(party.key, Lane(party))

    for event in events_in(entries):
        for entry in event:
            if entry.kind == "duty":
                lane(post_owing(entry)).duties.append(duties[entry.data["tag"]])
            elif entry.kind == "report" and entry.actor.role != "system":
                times = happened_at(entry), entered_at(entry)
                lane(posts[entry.seq]).reports.append(
                    LaneReport(entry, *times, entry.seq in withdrawn)
                )
                for answering in (
                    each for each in lanes.values() if entry.actor.acts_for(each.party)
                ):
                    for message in answering.messages:
                        message.answer = message.answer or entry
            elif entry.kind == "delivery" and (to := entry.data.get("to")):
                key = entry.data["key"]
                if entry.data["channel"] == _TASK_LIST:
                    messages[key] = _message(entry, event)
                    lane(party_named(to, entry.text.args.get("whom"))).messages.append(
                        messages[key]
                    )
                # A channel's key is the message's with one more part.
                elif sent := messages.get(key.rpartition("-")[0]):
                    sent.deliveries.append(entry)
    order = {role: place for place, role in enumerate(_ROLES_IN_ORDER)}
    return sorted(lanes.values(), key=lambda lane: order.get(lane.party.role, len(order)))


def _message(listed: Entry, event: list[Entry]) -> Message:
    kind, to = listed.data["what"], listed.data["to"]
    if isinstance(said := listed.text.args.get("said"), list):
        return Message(listed.at, kind, [line for line in said if isinstance(line, Text)], True)
    if kind != "notice":
        follows = _FOLLOWS.search(listed.data["key"])
        chasing = [entry.text for entry in event if follows and entry.seq == int(follows[1])]
        return Message(listed.at, kind, chasing, bool(chasing))
    opened = (entry for entry in event if entry.kind == "duty" and entry.data["owner"] == to)
    return Message(listed.at, kind, [entry.text for entry in opened], False)
