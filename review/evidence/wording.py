"""What the review page and the compliance report both say about an examined case."""

from collections.abc import Iterator

from common.text import Text, listed, moment, msg
from review import sign_offs
from review.checker.alarm.timeline import TimelineItem
from review.checker.verdicts import OUTCOMES, Verdict
from review.evidence.integrity import Examined
from states.core.records import OUR_DEADLINE


def conclusion(found: Examined) -> Text:
    if found.problems:
        return msg("The record is not intact. Do not rely on the verdicts.")
    if found.stored.entries[0].kind == "imported":
        return msg("This case was imported from past records, and is not judged.")
    if breaches := found.count("breach"):
        return msg("Breaches of the instruction: {count}.", count=breaches)
    if found.count("pending"):
        return msg("No breach of the instruction so far.")
    return msg("No breach of the instruction was found.")


def amendment_note(found: Examined) -> Text | None:
    count = len(found.amendments)
    if any(step.undoes for step in found.amendments):
        text = msg("Late entries and corrections: {count}. Without them there would be a breach.")
        return text.fill(count=count)
    return msg("Late entries and corrections: {count}.", count=count) if count else None


def difference_note(found: Examined) -> Text | None:
    text = msg(
        "Nothing in the handling has changed, but today's verdicts are not those signed off."
    )
    return text if found.differences else None


def since_the_sign_off(found: Examined) -> Text | None:
    """Why the last sign-off is void, or that it stands although entries were added."""
    signed = sign_offs.latest(found.stored.notes, found.stored.entries)
    if not (signed and signed.later):
        return None
    if not (change := signed.voided_by):
        numbers = listed(f"#{entry.seq}" for entry in signed.later if entry.kind == "report")
        text = msg("Entries added since then do not change the handling: {entries}.")
        return text.fill(entries=numbers) if numbers else None
    return msg(
        "The sign-off by {name} at {time} no longer stands, because entry {seq} changed the "
        "handling: {entry}",
        name=signed.note.actor.name,
        time=moment(signed.note.at),
        seq=change.seq or 0,
        entry=change.text,
    )


def entry_number(step: TimelineItem, case_id: str) -> str:
    return f"#{step.entry.seq}" if step.alarm == case_id else f"{step.alarm} #{step.entry.seq}"


def consequences(step: TimelineItem) -> Iterator[Text]:
    if old := step.withdraws:
        text = msg("It withdraws entry {seq}, made at {time}: {entry}", seq=old.seq or 0)
        yield text.fill(time=moment(old.at), entry=old.text)
    for breach in step.undoes:
        yield msg("The verdict would otherwise be: {breach}", breach=breach)


def worst_first(verdicts: list[Verdict]) -> list[Verdict]:
    """The verdicts on rules, without those on single duties."""
    ruled = (verdict for verdict in verdicts if verdict.clause != OUR_DEADLINE)
    return sorted(ruled, key=lambda verdict: list(OUTCOMES).index(verdict.outcome))


def archive_note(found: Examined) -> Text:
    if found.unarchived:
        return msg("Entries whose history is not archived yet: {count}.", count=found.unarchived)
    return msg("Archived runs compared with the journal: {count}.", count=len(found.workflow_runs))
