"""Keeps a payload that is too large for Temporal in the register, and hands Temporal its hash.

Temporal refuses a payload over 2 MiB, and a workflow loads its case's whole state. A case
that grew past that could take no more reports. Ordinary cases never come near it.
"""

import asyncio
import zlib
from collections.abc import Sequence
from hashlib import sha256

from sqlalchemy import Connection, select
from temporalio.api.common.v1 import Payload
from temporalio.converter import PayloadCodec

from register.database import Database
from register.tables.workflows import large_payloads as table

# Ten updates in flight must fit in one gRPC message of 4 MB.
MOST_BYTES = 256_000
ENCODING = b"wayside/sha256-in-register"


class LargePayloads(PayloadCodec):
    def __init__(self, database: Database) -> None:
        self._database = database

    async def encode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [await self._put(p) if len(p.data) > MOST_BYTES else p for p in payloads]

    async def decode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [await self._get(p) if _is_reference(p) else p for p in payloads]

    async def _put(self, payload: Payload) -> Payload:
        body = payload.SerializeToString(deterministic=True)
        digest, packed = sha256(body).hexdigest(), await asyncio.to_thread(zlib.compress, body, 1)

        def store(db: Connection) -> None:
            if not db.scalar(select(table.c.sha256).where(table.c.sha256 == digest)):
                db.execute(table.insert(), {"sha256": digest, "body": packed})

        await self._database.write(store)
        return Payload(metadata={"encoding": ENCODING}, data=digest.encode())

    async def _get(self, reference: Payload) -> Payload:
        def fetch(db: Connection) -> Payload:
            query = select(table.c.body).where(table.c.sha256 == reference.data.decode())
            return Payload.FromString(zlib.decompress(db.execute(query).scalar_one()))

        return await self._database.read(fetch)


def _is_reference(payload: Payload) -> bool:
    return payload.metadata.get("encoding") == ENCODING
