"""Encrypts what the embedded Temporal is given, since any user of the machine can ask it."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from temporalio.api.common.v1 import Payload
from temporalio.converter import PayloadCodec

from common.atomic_files import write_atomically
from common.errors import BadInput
from wayside.locations import history_key_in

ENCODING = b"wayside/aes-gcm"

_KEY_BYTES, _NONCE_BYTES = 32, 12
# So short a payload is `false` or a number. The memo is one, and is read without any key.
_SAYS_NOTHING = 5


def history_key(data: Path) -> bytes:
    """Makes it on first use."""
    path = history_key_in(data)
    try:
        if not path.exists():
            write_atomically(path, secrets.token_bytes(_KEY_BYTES))
        key = path.read_bytes()
    except OSError as error:
        raise BadInput(f"cannot use {path}: {error.strerror}") from None
    if len(key) != _KEY_BYTES:
        raise BadInput(f"{path} is damaged: take it from a backup, or move its folder aside")
    return key


class Encrypted(PayloadCodec):
    """Payloads that are not encrypted, as those of earlier releases, are read as they are."""

    def __init__(self, key: bytes, inner: PayloadCodec) -> None:
        self._cipher, self._inner = AESGCM(key), inner

    async def encode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return list(map(self._encrypt, await self._inner.encode(payloads)))

    async def decode(self, payloads: Sequence[Payload]) -> list[Payload]:
        """Raises InvalidTag for what another key has encrypted."""
        return await self._inner.decode(list(map(self._decrypt, payloads)))

    def _encrypt(self, payload: Payload) -> Payload:
        if len(payload.data) <= _SAYS_NOTHING:
            return payload
        nonce = secrets.token_bytes(_NONCE_BYTES)
        sealed = self._cipher.encrypt(nonce, payload.SerializeToString(), None)
        return Payload(metadata={"encoding": ENCODING}, data=nonce + sealed)

    def _decrypt(self, payload: Payload) -> Payload:
        if payload.metadata.get("encoding") != ENCODING:
            return payload
        nonce, sealed = payload.data[:_NONCE_BYTES], payload.data[_NONCE_BYTES:]
        return Payload.FromString(self._cipher.decrypt(nonce, sealed, None))
