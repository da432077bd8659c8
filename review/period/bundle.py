"""The period report as a signed ZIP file, and the check of one."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from hashlib import sha256
from typing import Any

from pydantic import ValidationError

from common.language import renderer
from common.text import Text, joined, msg
from review.evidence import signed_zip
from review.evidence.keys import Signer, fingerprint
from review.period.data import PeriodData, Words
from review.period.pdf import period_pdf
from review.period.tables import LISTS
from review.reports.spreadsheets import Cell, as_csv
from review.words import step_title
from states.core.records import Entry

DATA, SIGN_OFF = "data.json", "sign-off.json"
# The data has only the steps' ids in these fields. A CSV file also gets the reader's words.
_NAMING_STEPS = ("source", "target", "steps")


class PeriodManifest(signed_zip.Manifest):
    # Such as 2026-03-01/2026-03-31. An evidence bundle has `case` instead.
    period: str


def make_bundle(
    data: PeriodData,
    sign_off: Entry | None,
    signer: Signer,
    by: str,
    now: datetime,
    language: str,
    training: bool,
) -> bytes:
    pdf = period_pdf(data, sign_off, fingerprint(signer.public), language, training)
    files = {"report.pdf": pdf, DATA: data.body.encode()}
    if sign_off:
        files[SIGN_OFF] = sign_off.model_dump_json(exclude_defaults=True).encode()
    for name in (*LISTS, "availability", "duties", "edges", "variants"):
        if rows := getattr(data, name):
            files[f"{name}.csv"] = as_csv(_flat(rows, language), renderer(language))
    period = f"{data.first_day}/{data.last_day}"
    manifest = PeriodManifest(period=period, made_at=now.isoformat(), made_by=by, key=signer.public)
    return signed_zip.pack(files, manifest, signer)


def _flat(rows: Sequence[Any], language: str) -> Iterator[list[Cell]]:
    def cells(row: Any) -> Iterator[tuple[str, Cell]]:
        for name, value in row:
            if name in _NAMING_STEPS:
                steps = value if isinstance(value, list) else [value]
                yield f"{name}_id", " ".join(steps)
                yield name, joined(map(step_title, steps), " › ")
            elif isinstance(value, Words):
                yield name, value.in_language(language)
            else:
                yield name, str(value).lower() if isinstance(value, bool) else value

    yield [name for name, _ in cells(rows[0])]
    yield from ([cell for _, cell in cells(row)] for row in rows)


def is_period_report(files: dict[str, bytes]) -> bool:
    return b'"period":' in files[signed_zip.MANIFEST]


def verify(files: dict[str, bytes], trusted: set[str]) -> tuple[dict[str, Any], list[Text]]:
    """What the report is of, and its faults. With no trusted key, the one it names is taken."""
    try:
        manifest = PeriodManifest.model_validate_json(files[signed_zip.MANIFEST])
    except ValidationError:
        return {}, [signed_zip.DAMAGED_MANIFEST]
    key = fingerprint(manifest.key)
    about: dict[str, Any] = {"period": manifest.period, "keys": [key], "signed_off_by": None}
    if faults := list(signed_zip.faults(manifest, files)):
        return about, faults
    if trusted and manifest.key not in trusted:
        return about, [msg("It is signed by another key, {key}.", key=key)]
    try:
        PeriodData.model_validate_json(files[DATA])
        sign_off = Entry.model_validate_json(files[SIGN_OFF]) if SIGN_OFF in files else None
    except (KeyError, ValidationError):
        return about, [msg("The bundle's files cannot be read.")]
    if sign_off and sign_off.data.get("sha256") != sha256(files[DATA]).hexdigest():
        return about, [msg("The sign-off was given on other data.")]
    if sign_off:
        about |= {"signed_off_by": sign_off.actor.name, "signed_off_at": sign_off.at.isoformat()}
    return about, []
