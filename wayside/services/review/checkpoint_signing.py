"""Signs a checkpoint of the journal every few seconds, and once more at shutdown."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from functools import partial

from common.errors import BadInput
from register.database import LATER, UNREACHABLE, Database
from review.evidence.checkpoints import sign_to_file, store
from review.evidence.keys import load_signer
from wayside.services.review.restore_watch import mark_if_restored_meanwhile
from wayside.settings import Settings

log = logging.getLogger(__name__)


def sign_last(settings: Settings, database: Database) -> None:
    """At shutdown, once nothing more will be written."""
    try:
        signer = load_signer(settings.key_file, create=True)
        if checkpoint := sign_to_file(settings.checkpoint_file, database, signer):
            with database.writing() as db:
                store(db, checkpoint)
    except (OSError, BadInput, *UNREACHABLE) as error:
        log.error("The journal's end could not be signed: %s", error)


async def keep_signing(settings: Settings, database: Database) -> AsyncGenerator[float, None]:
    signer = await asyncio.to_thread(load_signer, settings.key_file, True)
    path = settings.checkpoint_file
    while True:
        # First, since the next checkpoint would hide it.
        await mark_if_restored_meanwhile(settings, database)
        if checkpoint := await asyncio.to_thread(sign_to_file, path, database, signer):
            await database.write(partial(store, checkpoint=checkpoint), LATER)
        yield settings.review.checkpoint_every
