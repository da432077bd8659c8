"""Ties one case's rows to signed checkpoints, without the rest of the journal."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from pydantic import ValidationError
from sqlalchemy import Connection, select

from common.fields import Model
from common.text import msg
from register.cases import archived
from register.journals.hash_chain import link, row_digest
from register.tables.cases import journal
from review.case_record import CaseRecord
from review.evidence import checkpoints
from review.evidence.integrity import Examined
from review.evidence.keys import fingerprint

# Checkpoints are seconds apart. Only a bulk import leaves a longer way to the next.
_LONGEST_PROOF = 5000


class Proof(Model):
    """The digests of the rows after `start`, up to a checkpoint. They hide what the rows say."""

    start: int
    rows: list[str]
    checkpoint: checkpoints.Checkpoint


def proofs_of(db: Connection, stored: CaseRecord, kept: Iterable[str] = ()) -> list[Proof]:
    """`kept` comes before the register's checkpoints, which a forger could have had signed anew."""
    proofs: list[Proof] = []
    signed = _readable(kept)
    from_file = next(signed, None)
    for position in sorted(row.position for row in stored.rows):
        if proofs and position <= proofs[-1].checkpoint.position:
            continue
        while from_file and from_file.position < position:
            from_file = next(signed, None)
        checkpoint = from_file
        if not _in_reach(checkpoint, position):
            with suppress(ValidationError):
                checkpoint = checkpoints.next_after(db, position)
        if checkpoint and _in_reach(checkpoint, position):
            rows = _digests(db, position + 1, checkpoint.position)
            proofs.append(Proof(start=position, rows=rows, checkpoint=checkpoint))
    return proofs


def _digests(db: Connection, first: int, last: int) -> list[str]:
    between = select(*journal.c["position", "case_id", "body", "seal"])
    between = between.where(journal.c.position.between(first, last))
    found = {position: row_digest(*row) for position, *row in db.execute(between)}
    moved = archived.links_at(db, [at for at in range(first, last + 1) if at not in found])
    found |= {position: str(kept.digest) for position, kept in moved.items()}
    return [found[position] for position in sorted(found)]


def _in_reach(checkpoint: checkpoints.Checkpoint | None, position: int) -> bool:
    return checkpoint is not None and checkpoint.position - position <= _LONGEST_PROOF


def _readable(lines: Iterable[str]) -> Iterator[checkpoints.Checkpoint]:
    for line in lines:
        with suppress(ValidationError):
            yield checkpoints.Checkpoint.model_validate_json(line)


def follow(proof: Proof, found: Examined) -> int:
    """Walks from one of the case's rows to a checkpoint. Counts the case's rows on the way."""
    signed = proof.checkpoint
    own = {
        row.position: row.hash
        for row in found.stored.rows
        if proof.start <= row.position <= signed.position
    }
    reached = {proof.start: own.get(proof.start, "")}
    for position, row in enumerate(proof.rows, start=proof.start + 1):
        reached[position] = link(reached[position - 1], position, row)
    agrees = all(reached.get(at) == digest for at, digest in own.items())
    if signed.genuine and agrees and reached.get(signed.position) == signed.hash:
        return len(own)
    text = msg("Rows {first} to {row} are not all as they were signed at {at} ({where}).")
    text = text.fill(
        first=proof.start, row=signed.position, at=signed.at, where=fingerprint(signed.key)
    )
    found.note("chain_rewritten", text, proof.start)
    return 0
