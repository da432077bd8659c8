"""Checks an archive file with nothing but the file and, if given, a public key."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from common.errors import BadInput
from common.text import msg
from review.archives.files import ArchiveFile, Unreadable
from review.evidence.integrity import examine
from review.evidence.keys import fingerprint
from review.evidence.problems import Flaw
from review.findings import Findings


def verify_file(path: Path, trusted: set[str], now: datetime) -> Findings:
    """With no trusted key, the one that the file itself names is taken."""
    findings = Findings(every_verdict=False)

    @contextmanager
    def noting() -> Iterator[None]:
        try:
            yield
        except Unreadable as fault:
            if fault.what == "archive_file_missing":
                raise BadInput(fault.text) from None
            findings.tampering.add(fault.problem().document())

    with noting():
        file = ArchiveFile(path)
        key = file.manifest.key
        findings.about |= {"keys": [fingerprint(key)], "key_checked": bool(trusted)}
        if trusted and key not in trusted:
            text = msg("It is signed by another key, {key}.", key=fingerprint(key))
            findings.tampering.add(Flaw("other_key", text).document())
        for id in file.manifest.cases:
            with noting():
                findings.take_all([examine(file.record(id), now, books=False)], replay=False)
        file.check_members()
    return findings
