"""A ZIP file with a signed manifest of its files: an evidence bundle or a period report."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Literal

from common.errors import BadInput
from common.fields import Model
from common.text import Text, msg
from review.evidence.keys import Signer, verifies

MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"
MOST_BYTES, MOST_FILES = 500_000_000, 5000
DAMAGED_MANIFEST = msg("The manifest is damaged, or from a newer Wayside.")


class Manifest(Model):
    format: Literal[1] = 1
    made_at: str
    made_by: str
    key: str
    # The SHA-256 of every other file.
    files: dict[str, str] = {}


def pack(files: dict[str, bytes], manifest: Manifest, signer: Signer) -> bytes:
    """Fills in the manifest's `files`."""
    digests = {name: sha256(content).hexdigest() for name, content in files.items()}
    listing = manifest.model_copy(update={"files": digests}).model_dump_json(indent=2).encode()
    signed = {MANIFEST: listing, SIGNATURE: signer.sign(listing).encode()}
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | signed).items():
            archive.writestr(name, content)
    return out.getvalue()


def unpack(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > MOST_FILES or sum(m.file_size for m in members) > MOST_BYTES:
                raise BadInput(f"{path}: over {MOST_FILES} files or {MOST_BYTES} bytes unpacked")
            files = {member.filename: archive.read(member) for member in members}
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise BadInput(f"{path} is damaged or no ZIP file: {error}") from None
    if len(files) != len(members):
        raise BadInput(f"{path} has two files of one name")
    if MANIFEST not in files:
        raise BadInput(f"{path} is no evidence bundle: it has no {MANIFEST} at its top")
    return files


def faults(manifest: Manifest, files: dict[str, bytes]) -> Iterator[Text]:
    signature = files.get(SIGNATURE, b"").decode(errors="replace")
    if not verifies(manifest.key, signature, files[MANIFEST]):
        yield msg("The manifest's signature is missing or false.")
    for name in sorted({*manifest.files, *files} - {MANIFEST, SIGNATURE}):
        if name not in files or sha256(files[name]).hexdigest() != manifest.files.get(name):
            yield msg("The file {name} was edited, added or removed.", name=name)
