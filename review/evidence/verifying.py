"""Checks an evidence bundle with nothing but the bundle and, if given, a public key."""

import json
import zlib
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import TypeAdapter, ValidationError

from common.text import Text, msg
from review.case_record import CaseRecord, JournalRow
from review.evidence import signed_zip
from review.evidence.bundle import CASE, JOURNAL, PHOTOS, PROOFS, RULES, SAME_TRAIN, CaseManifest
from review.evidence.integrity import Examined, examine
from review.evidence.keys import fingerprint
from review.evidence.problems import Flaw
from review.evidence.proofs import Proof, follow


@dataclass
class Verified:
    found: Examined
    keys: set[str] = field(default_factory=set)
    unsigned_rows: int = 0


def verify(files: dict[str, bytes], trusted: set[str]) -> Verified:
    """With no trusted key, any key that the bundle itself names is taken."""
    try:
        manifest = CaseManifest.model_validate_json(files[signed_zip.MANIFEST])
    except ValidationError:
        return _failed("", [signed_zip.DAMAGED_MANIFEST])
    if faults := list(signed_zip.faults(manifest, files)):
        return _failed(manifest.case, faults)
    try:
        case = _case_record(manifest.case, files)
        proofs = TypeAdapter(list[Proof]).validate_json(files[PROOFS])
        found = examine(case, datetime.fromisoformat(manifest.made_at), books=False)
    except (KeyError, TypeError, ValueError, IndexError):
        return _failed(manifest.case, [msg("The bundle's files cannot be read.")])
    if not (case.case and case.entries):
        found.note("bundle_edited", msg("The bundle's files cannot be read."))
    result = Verified(found, {manifest.key, *(proof.checkpoint.key for proof in proofs)})
    result.unsigned_rows = len(case.rows) - sum(follow(proof, found) for proof in proofs)
    for key in sorted(result.keys - trusted) if trusted else ():
        found.note("other_key", msg("It is signed by another key, {key}.", key=fingerprint(key)))
    return result


def _failed(case_id: str, faults: list[Text]) -> Verified:
    problems = [Flaw("bundle_edited", fault, case_id) for fault in faults]
    return Verified(Examined(CaseRecord(case_id), problems=problems))


def _case_record(case_id: str, files: dict[str, bytes]) -> CaseRecord:
    runs = {
        name.split(".")[1]: zlib.compress(body, 0)
        for name, body in files.items()
        if name.endswith(".binpb")
    }
    parsed = TypeAdapter(list[JournalRow]).validate_python
    rows = parsed([json.loads(line) for line in files[JOURNAL].splitlines()])
    others = [
        CaseRecord(other["id"], None, other["rules"], parsed(other["rows"]))
        for other in json.loads(files.get(SAME_TRAIN, b"[]"))
    ]
    case = dict(json.loads(files[CASE]))
    photos = {
        name.removeprefix(PHOTOS).partition(".")[0]: body
        for name, body in files.items()
        if name.startswith(PHOTOS)
    }
    return CaseRecord(case_id, case, files[RULES].decode(), rows, runs, photos, others=others)
