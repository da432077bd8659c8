"""A case's compliance report."""

from collections.abc import Iterator

from common.language import renderer
from common.text import Text, listed, local_time, moment, msg
from documents.base import Document, Value
from documents.entries import author, clause, entry_table
from register import clock
from review import notes, sign_offs
from review.checker.alarm.reported import happened_at
from review.checker.alarm.timeline import TimelineItem
from review.checker.verdicts import OUTCOMES, Verdict
from review.evidence.integrity import Examined
from review.train.pictures import NOTES
from review.train.reviewed_train import ReviewedTrain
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


def compliance_report(found: Examined, key: str, language: str, *, training: bool = False) -> bytes:
    case = found.stored
    document = Document(msg("Compliance report"), case.id, language, training=training)
    document.notice(conclusion(found), alarming=bool(found.problems or found.count("breach")))
    if note := amendment_note(found):
        document.paragraph(note)
    signed = notes.sign_off(case.notes, case.entries)
    for opening in case.entries[:1]:
        document.paragraph(opening.text)
        document.fields(
            [
                (msg("Opened"), opening.at),
                (msg("Missed deadlines"), str(found.count("late"))),
                (msg("Signed off"), [author(signed.actor), signed.at] if signed else msg("no")),
            ]
        )
    differences = (text for each in found.differences for text in each.sentences())
    for text in filter(None, (since_the_sign_off(found), difference_note(found), *differences)):
        document.paragraph(text)
    _pictures(document, found, language)
    _amendments(document, found)
    _verdicts(document, found.verdicts)
    document.heading(msg("Integrity of the record"))
    for problem in found.problems:
        document.paragraph(problem.text)
    if not found.problems:
        document.paragraph(msg("This case's rows, state and rules match their hashes."))
    document.paragraph(archive_note(found))
    document.paragraph(msg("The bundle is signed with the key {key}.", key=key))
    document.heading(msg("Comments and sign-off"))
    entry_table(document, (note for note in case.notes if note.kind != "archived"))
    document.heading(msg("Journal"))
    document.table(
        [(msg("No."), 16), (msg("Time"), 33), (msg("Entry"), 96), (msg("Recorded by"), 33)],
        ([entry.seq, entry.at, entry.text, author(entry.actor)] for entry in case.entries),
    )
    return document.finish()


def _pictures(document: Document, found: Examined, language: str) -> None:
    """A damaged record may hold anything, so none is drawn of it."""
    if not found.problems and (train := ReviewedTrain.of(found.stored, clock.now())):
        for drawing, note in zip(train.pictures(renderer(language)), NOTES, strict=True):
            document.picture(drawing, note)


def _amendments(document: Document, found: Examined) -> None:
    if not found.amendments:
        return
    document.heading(msg("Late entries and corrections"))
    document.table(
        [(msg("Entry"), 86), (msg("Happened"), 33), (msg("Entered"), 33), (msg("Recorded by"), 26)],
        (
            [
                [entry_number(step, found.stored.id), step.entry.text, *consequences(step)],
                *(step.happened, step.entered, author(step.entry.actor)),
            ]
            for step in found.amendments
        ),
    )


def _verdicts(document: Document, verdicts: list[Verdict]) -> None:
    document.heading(msg("The instruction, rule by rule"))
    document.table(
        [(msg("Rule"), 56), (msg("Verdict"), 26), (msg("Clause"), 22), (msg("Evidence"), 74)],
        (
            [v.text, OUTCOMES[v.outcome], clause(v.clause), list(_evidence(document, v))]
            for v in worst_first(verdicts)
        ),
    )
    document.heading(msg("Duties against their deadlines"))
    timed = sorted((v for v in verdicts if v.due_at), key=lambda v: (v.since or v.due_at, v.due_at))
    document.table(
        [(msg("Duty"), 86), (msg("Verdict"), 26), (msg("Due"), 33), (msg("Ended"), 33)],
        ([v.text, OUTCOMES[v.outcome], v.due_at, v.done_at] for v in timed),
    )


def _evidence(document: Document, verdict: Verdict) -> Iterator[Value]:
    for entry in verdict.evidence:
        who, what = document.spell(author(entry.actor)), document.spell(entry.text)
        yield f"#{entry.seq} {local_time(entry.at)} {who}: {what}"
        if "occurred_at" in entry.data:
            yield msg("It happened at {time}.", time=moment(happened_at(entry)))
