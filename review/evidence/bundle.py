"""One case's evidence as a signed ZIP file. docs/reviewer/review.md describes what is in it."""

import json
import logging
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from documents.photos import EXTENSIONS
from documents.sheet import data_sheet
from register.people import attachments
from review import notes
from review.case_record import CaseRecord
from review.evidence import replaying, signed_zip
from review.evidence.integrity import Examined, examine
from review.evidence.keys import Signer, fingerprint
from review.evidence.proofs import Proof, follow, proofs_of
from review.evidence.report_pdf import compliance_report
from review.evidence.signatures import OwnFile
from review.train.reviewed_train import alarm_of
from rulebook.instructions import coverage
from states.alarm.case import AlarmCase

log = logging.getLogger(__name__)

CASE, JOURNAL, RULES, PROOFS = "case.json", "journal.jsonl", "rules.json", "proofs.json"
SAME_TRAIN, PHOTOS = "same-train.json", "photos/"


class CaseManifest(signed_zip.Manifest):
    case: str


@dataclass
class Evidence:
    stored: CaseRecord
    proofs: list[Proof]


def gather(db: Connection, stored: CaseRecord, kept: OwnFile) -> Evidence:
    return Evidence(stored, proofs_of(db, stored, kept.lines()))


def make_bundle(
    evidence: Evidence, signer: Signer, by: str, now: datetime, language: str, training: bool
) -> bytes:
    files = _files(evidence, signer, now, language, training)
    id = evidence.stored.id
    manifest = CaseManifest(case=id, made_at=now.isoformat(), made_by=by, key=signer.public)
    return signed_zip.pack(files, manifest, signer)


def _files(
    evidence: Evidence, signer: Signer, now: datetime, language: str, training: bool
) -> dict[str, bytes]:
    case = evidence.stored
    found, key = examine(case, now), fingerprint(signer.public)
    for proof in evidence.proofs:
        follow(proof, found)
    files = {
        "report.pdf": compliance_report(found, key, language, training=training),
        **_sheet(found, language, training),
        JOURNAL: b"".join(_json(row._asdict()) + b"\n" for row in case.rows),
        CASE: _json(case.case),
        RULES: str(case.rules or "").encode(),
        "coverage.txt": coverage.as_text(coverage.load_coverage().instructions).encode(),
        PROOFS: _json([proof.model_dump() for proof in evidence.proofs]),
    }
    for entry in attachments.entries_in(case.entries):
        if photo := case.photos.get(digest := str(entry.data.get("sha256"))):
            extension = EXTENSIONS.get(str(entry.data.get("media_type")), "bin")
            files[f"{PHOTOS}{digest}.{extension}"] = photo
    if case.others:
        files[SAME_TRAIN] = _json([_other(other) for other in case.others])
    for number, run in enumerate(notes.archived(case.notes), start=1):
        if body := found.workflow_runs.get(run):
            files[f"history/{number}.{run}.binpb"] = body
            files[f"history/{number}.{run}.json"] = replaying.as_json(case.id, body).encode()
    return files


def _other(case: CaseRecord) -> dict[str, Any]:
    return {"id": case.id, "rules": case.rules, "rows": [row._asdict() for row in case.rows]}


def _sheet(found: Examined, language: str, training: bool) -> dict[str, bytes]:
    case = found.stored
    if not (case.case and case.case["kind"] == AlarmCase.kind):
        return {}
    try:
        alarm = alarm_of(case)
        sheet = data_sheet(alarm, case.entries, language, training=training, photos=case.photos)
        return {"sheet.pdf": sheet}
    except Exception:
        if not found.problems:
            raise
        # The report says that the record is damaged, and the rest is evidence of that.
        log.warning("The record of %s is too damaged for a data sheet", case.id)
        return {}


def _json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, default=repr).encode(errors="replace")
