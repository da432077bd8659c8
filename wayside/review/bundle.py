"""One case's evidence as a signed ZIP file. docs/review.md describes what is in it."""

import io
import json
import logging
import zipfile
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Any, Literal

from pydantic import ValidationError
from sqlalchemy import Connection, select

from activities.documents.sheet import data_sheet
from activities.register.seals import row_digest
from activities.register.tables.cases import journal
from rulebook.fields import Model
from states.alarm.case import AlarmCase
from wayside.review import checkpoints, histories, notes
from wayside.review.dossier import Dossier, parsed_rules
from wayside.review.integrity import examine
from wayside.review.keys import Signer, fingerprint
from wayside.review.report_pdf import compliance_report

log = logging.getLogger(__name__)

MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"
CASE, JOURNAL, RULES, PROOFS = "case.json", "journal.jsonl", "rules.json", "proofs.json"

# Checkpoints are seconds apart. Only a bulk import leaves a longer way to the next.
_LONGEST_PROOF = 5000


class Manifest(Model):
    format: Literal[1] = 1
    case: str
    made_at: str
    made_by: str
    key: str
    # The SHA-256 of every other file.
    files: dict[str, str]


class Proof(Model):
    """The digests of the rows after `start`, up to a checkpoint. They show nothing of those rows."""

    start: int
    rows: list[str]
    checkpoint: checkpoints.Checkpoint


@dataclass
class Evidence:
    dossier: Dossier
    proofs: list[Proof]


def gather(db: Connection, dossier: Dossier) -> Evidence:
    proofs: list[Proof] = []
    for position in sorted(row.position for row in dossier.rows):
        if proofs and position <= proofs[-1].checkpoint.position:
            continue
        try:
            checkpoint = checkpoints.next_after(db, position)
        except ValidationError:
            continue
        if checkpoint and checkpoint.position - position <= _LONGEST_PROOF:
            between = select(journal.c.case_id, journal.c.body, journal.c.seal).where(
                journal.c.position.between(position + 1, checkpoint.position)
            )
            rows = [row_digest(*row) for row in db.execute(between.order_by(journal.c.position))]
            proofs.append(Proof(start=position, rows=rows, checkpoint=checkpoint))
    return Evidence(dossier, proofs)


def make_bundle(
    evidence: Evidence, signer: Signer, by: str, now: datetime, language: str, training: bool
) -> bytes:
    files = _files(evidence, signer, now, language, training)
    digests = {name: sha256(content).hexdigest() for name, content in files.items()}
    manifest = Manifest(
        case=evidence.dossier.id,
        made_at=now.isoformat(),
        made_by=by,
        key=signer.public,
        files=digests,
    )
    files[MANIFEST] = manifest.model_dump_json(indent=2).encode()
    files[SIGNATURE] = signer.sign(files[MANIFEST]).encode()
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def _files(
    evidence: Evidence, signer: Signer, now: datetime, language: str, training: bool
) -> dict[str, bytes]:
    case = evidence.dossier
    found, key = examine(case, now), fingerprint(signer.public)
    files = {
        "report.pdf": compliance_report(found, key, language, training=training),
        **_sheet(case, language, training),
        JOURNAL: b"".join(_json(row._asdict()) + b"\n" for row in case.rows),
        CASE: _json(case.case),
        RULES: str(case.rules or "").encode(),
        PROOFS: _json([proof.model_dump() for proof in evidence.proofs]),
    }
    for number, run in enumerate(notes.archived(case.notes), start=1):
        if body := found.runs.get(run):
            files[f"history/{number}.{run}.binpb"] = body
            files[f"history/{number}.{run}.json"] = histories.as_json(case.id, body).encode()
    return files


def _sheet(case: Dossier, language: str, training: bool) -> dict[str, bytes]:
    if not (case.case and case.case["kind"] == AlarmCase.kind):
        return {}
    try:
        alarm = AlarmCase.restore(json.loads(case.case["state"]), parsed_rules(case.rules or ""))
    except ValueError:
        # The report says that the record is damaged, and the rest is evidence of that.
        log.warning("The state or the rules of %s cannot be read: no data sheet", case.id)
        return {}
    return {"sheet.pdf": data_sheet(alarm, case.entries, language, training=training)}


def _json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, default=repr).encode(errors="replace")
