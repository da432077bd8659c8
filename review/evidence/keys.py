"""The Ed25519 key that signs checkpoints and bundles."""

import os
from base64 import b64decode, b64encode
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from common.atomic_files import write_atomically
from common.errors import BadInput
from common.parsing.encodings import decode

_MOST_BYTES = 10_000


class Signer:
    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key, self.public = key, _spelt(key.public_key())

    def sign(self, message: bytes) -> str:
        return b64encode(self._key.sign(message)).decode()


def verifies(public: str, signature: str, message: bytes) -> bool:
    try:
        _parsed(public).verify(b64decode(signature), message)
    except (InvalidSignature, ValueError):
        return False
    return True


def fingerprint(public: str) -> str:
    """Short enough to write in a book or read out."""
    digits = sha256(public.encode()).hexdigest()[:32]
    return "-".join(digits[at : at + 4] for at in range(0, 32, 4))


def public_pem(public: str) -> str:
    form = pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo
    return _parsed(public).public_bytes(*form).decode()


def load_signer(path: Path, create: bool = False) -> Signer:
    if create and not path.exists():
        _create(path)
    elif not os.path.lexists(path):
        raise BadInput(f"there is no signing key {path}; a server makes it at its first start")
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        key = pem.load_pem_private_key(_read(path), None)
        if isinstance(key, Ed25519PrivateKey):
            return Signer(key)
    raise BadInput(f"{path}: not an Ed25519 private key in PEM without a password")


def own_public(path: Path) -> str | None:
    """None for a reviewer who has the register but, rightly, not the private key."""
    with suppress(BadInput):
        return load_signer(path).public
    return None


def read_public(path: Path) -> str:
    with suppress(ValueError, UnsupportedAlgorithm):
        key = pem.load_pem_public_key(decode(_read(path)).encode())
        if isinstance(key, Ed25519PublicKey):
            return _spelt(key)
    raise BadInput(f"{path}: not an Ed25519 public key in PEM, as `wayside evidence key` prints")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        raise BadInput(f"cannot read the key {path}: {error.strerror}") from None


def _create(path: Path) -> None:
    form = pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption()
    # Of two servers that start together, the first one's key stays.
    with suppress(FileExistsError):
        write_atomically(path, Ed25519PrivateKey.generate().private_bytes(*form), replace=False)


def _spelt(key: Ed25519PublicKey) -> str:
    return b64encode(key.public_bytes_raw()).decode()


def _parsed(public: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(b64decode(public))
