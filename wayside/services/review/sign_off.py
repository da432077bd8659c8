"""A reviewer's comments and sign-off. Both are journal entries, so neither can change unseen."""

from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection

from common.fields import printable
from common.names import same
from common.text import Text, msg
from register.cases import archived
from review import case_record, index, notes, sign_offs
from review.case_record import CaseRecord
from review.evidence import proofs
from review.evidence.integrity import Examined, examine
from states.core.parties import Actor
from states.core.records import Entry
from states.core.report import missing
from wayside.auth import access
from wayside.refusals import Refusal, checked_prose
from wayside.services.cases import archived_cases

MOST_NOTES = 1000


def find_case(db: Connection, id: str, archives: Path) -> CaseRecord:
    """All of it, from the register or from its archive file."""
    with archived_cases.opened(archives) as folder:
        return folder.fill_in(db, _in_register(db, id, whole=True))


def _to_write_on(db: Connection, id: str) -> CaseRecord:
    case = _in_register(db, id, whole=False)
    if case.archive_file:
        raise Refusal(409, archived.is_read_only(case.archive_file))
    return case


def _in_register(db: Connection, id: str, whole: bool) -> CaseRecord:
    case = case_record.load_one(db, id, whole) if case_record.is_case_id(id) else None
    if not (case and case.case):
        raise Refusal(404, msg("There is no case {id}.", id=printable(id[:60])))
    return case


def acted_in(case: CaseRecord, actor: Actor) -> bool:
    return any(same(e.actor.name, actor.name) for e in case.entries if e.kind != "refused")


def missing_for_sign_off(case: CaseRecord, actor: Actor) -> list[Text]:
    """What keeps this auditor from signing the case off."""
    return missing(
        (not acted_in(case, actor), msg("You acted in this case, so someone else must review it.")),
        (case.case and case.case["closed"], msg("The case is still open.")),
        (not notes.sign_off(case.notes, case.entries), msg("The case is already signed off.")),
    )


def comment(db: Connection, id: str, actor: Actor, words: str, now: datetime) -> None:
    access.require(actor, "auditor")
    case = _to_write_on(db, id)
    if acted_in(case, actor):
        raise Refusal(403, msg("You acted in this case, so someone else must review it."))
    if sum(note.kind == "comment" for note in case.notes) >= MOST_NOTES:
        raise Refusal(409, msg("A case may have at most {most} comments.", most=MOST_NOTES))
    text = msg("Comment: {text}", text=checked_prose(words))
    notes.add(db, id, Entry(at=now, kind="comment", text=text, actor=actor))


def examined(db: Connection, id: str, archives: Path, now: datetime) -> Examined:
    """The case judged, and held against the checkpoints that follow its rows."""
    found = examine(find_case(db, id, archives), now)
    for proof in proofs.proofs_of(db, found.stored):
        proofs.follow(proof, found)
    return found


def sign_off(
    db: Connection, found: Examined, actor: Actor, seen: str, words: str, now: datetime
) -> None:
    """`seen` is the last change that the reviewer had before them.

    The case is examined beforehand, since alarms wait while this has the register.
    """
    access.require(actor, "auditor")
    id = found.stored.id
    case = _to_write_on(db, id)
    if reasons := missing_for_sign_off(case, actor):
        raise Refusal(403 if acted_in(case, actor) else 409, *reasons)
    if seen != str(sign_offs.last_change(case.entries)):
        raise Refusal(409, msg("The case has changed since you opened it. Load the page again."))
    counts = {"breaches": found.count("breach"), "problems": len(found.problems)}
    if any(counts.values()) and not words.strip():
        raise Refusal(422, msg("There are findings, so write your conclusion."))
    conclusion = checked_prose(words, optional=True)
    up_to = max(entry.seq or 0 for entry in found.stored.entries if entry.kind != "refused")
    text = msg("Signed off up to entry {seq}. {conclusion}", seq=up_to, conclusion=conclusion)
    data = {"up_to": up_to, **counts, "verdicts": sign_offs.to_store(found.verdicts)}
    notes.add(db, id, Entry(at=now, kind="signed_off", text=text, actor=actor, data=data))
    index.refresh(db, id)
