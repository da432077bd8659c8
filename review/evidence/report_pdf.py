"""A case's compliance report."""

from collections.abc import Iterator

from common.language import renderer
from common.text import local_time, moment, msg
from documents.base import Document, Value
from documents.entries import author, clause, entry_table
from register import clock
from review import notes
from review.checker.alarm.reported import happened_at
from review.checker.verdicts import OUTCOMES, Verdict
from review.evidence.integrity import Examined
from review.evidence.wording import (
    amendment_note,
    archive_note,
    conclusion,
    consequences,
    difference_note,
    entry_number,
    since_the_sign_off,
    worst_first,
)
from review.train.pictures import NOTES
from review.train.reviewed_train import ReviewedTrain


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
