"""A message that shows whether a contact's addresses work. It is of no case, and is tried once."""

import asyncio
import secrets

from sqlalchemy import Connection

from activities.adapters import NotDelivered
from activities.adapters.to_people import ToPeople, TrialText
from activities.answer_links import TRIAL_PATH
from activities.contacts import Contact
from activities.delivery import DeliveryService
from common.language import renderer
from common.text import label, msg
from register import clock
from register.database import Database
from register.people import links, trials
from register.people.trials import Trial

_SECONDS = 20


async def send_trial(
    service: DeliveryService, database: Database, contact: Contact, sender: str
) -> list[Trial]:
    """One to each address. `trials.by_ids` shows later which were confirmed by their link."""
    # The directory's copy has the file's default language filled in.
    known = service.directory.all() if service.directory else []
    contact = next((c for c in known if c.fingerprint == contact.fingerprint), contact)
    targets = {
        links.derived_token(secrets.token_bytes(32)): (adapter, address)
        for adapter in service.adapters.values()
        if isinstance(adapter, ToPeople)
        for address in adapter.addresses_of(contact)
    }
    started = [
        Trial(links.digest_of(token), contact.fingerprint, address, clock.now())
        for token, (_, address) in targets.items()
    ]
    await database.write(lambda db: trials.start(db, started))
    failures = await asyncio.gather(
        *(_send(*target, contact, sender, token) for token, target in targets.items())
    )

    def record(db: Connection) -> list[Trial]:
        for trial, failure in zip(started, failures, strict=True):
            trials.update(db, trial.id, failure=failure)
        return trials.by_ids(db, [trial.id for trial in started])

    return await database.write(record)


async def _send(
    adapter: ToPeople, address: str, contact: Contact, sender: str, token: str
) -> str | None:
    """Why it failed, or None if its server took the message."""
    language, link = contact.language or "hu", adapter.url(f"{TRIAL_PATH}/{token}")
    render = renderer(language)
    subject = render(msg("Wayside test message"))
    text = (
        msg("This is a test, sent by {sender}. It is no alarm. Confirm that it came: {link}")
        if link
        else msg("This is a test, sent by {sender}. It is no alarm, and needs no action.")
    ).fill(sender=sender, link=link or "")
    trial = TrialText(language, subject, f"{subject}. {render(text)}", link)
    try:
        async with asyncio.timeout(_SECONDS):
            await adapter.send_trial(contact, address, trial)
    except TimeoutError:
        return label("no answer in time")
    except NotDelivered as failure:
        return str(failure)
    return None
