from dataclasses import replace

from common.errors import BadInput
from common.fields import printable
from register.database import UNREACHABLE
from wayside.ops.doctor import channels, core, readiness
from wayside.ops.doctor.diagnosis import Diagnosis
from wayside.ops.monitoring.logs import Redactor
from wayside.settings import Settings
from wayside.storage import open_register


async def examine(settings: Settings) -> list[Diagnosis]:
    """One part's failure does not hide the others."""
    found = [finding async for finding in core.of_engine(settings)]
    try:
        with open_register(settings, create=False) as database:
            await database.prove_write()
            found += await database.read(lambda db: list(core.of_register(db, settings)))
            found += await database.read(lambda db: list(readiness.of_readiness(db, settings)))
            found += [finding async for finding in channels.of_channels(settings, database)]
    except (BadInput, *UNREACHABLE) as error:
        unseen = "workers, cases, signing, clock, rules, adapters and contacts were not checked"
        found.append(Diagnosis("database", "failed", f"{error}; {unseen}"))
    found += core.of_files(settings)
    redact = Redactor(settings)
    return [replace(f, detail=printable(" ".join(redact(f.detail).split()))) for f in found]
