"""The adapters that the settings ask for."""

import logging
from collections.abc import Iterator

from activities.adapters import Adapter
from activities.adapters.gateway import Gateway
from activities.adapters.http import proxy_for
from activities.adapters.message_text import MessageComposer
from activities.adapters.tls import tls_context
from activities.adapters.unlisted import Unlisted
from activities.contacts import Directory
from activities.delivery import DeliveryService
from activities.unfiled import Unfiled
from register.database import Database
from wayside.locations import last_good_copies
from wayside.settings import Settings

log = logging.getLogger(__name__)


def make_delivery(settings: Settings, database: Database, serving: bool = True) -> DeliveryService:
    """Only a server keeps a copy of the contacts: a command may run as another user."""
    if settings.training:
        return DeliveryService(database, [])
    if settings.mqtt.host and settings.mqtt.tls:
        # A missing file should stop the start, not show later as a connection that fails.
        tls_context(settings.mqtt.ca_file, settings.mqtt.cert_file)
    adapters = list(_signalling(settings))
    unfiled = Unfiled()
    if directory := open_directory(settings, serving):
        adapters += _messaging(settings, database, directory, unfiled)
    elif settings.smtp.host or settings.webhooks:
        log.warning("There is no contact directory, so everybody must be phoned")
        adapters.append(Unlisted(None))
    return DeliveryService(database, adapters, directory, unfiled, settings.signalling.timeout)


def open_directory(settings: Settings, keep_copy: bool = False) -> Directory | None:
    if not (path := settings.contacts_file):
        return None
    copies = last_good_copies(settings.data)
    return Directory(path, bool(settings.smtp.host), settings.webhooks, copies, keep_copy)


def _signalling(settings: Settings) -> Iterator[Adapter]:
    signalling = settings.signalling
    if signalling.url:
        token = signalling.token.get_secret_value() if signalling.token else None
        tls = tls_context(signalling.ca_file) if signalling.url.scheme == "https" else None
        url = str(signalling.url)
        yield Gateway(url, token, signalling.timeout, tls, proxy_for(url, signalling.proxy))


def _messaging(
    settings: Settings, database: Database, directory: Directory, unfiled: Unfiled
) -> Iterator[Adapter]:
    composer = MessageComposer(
        database, str(settings.public_url) if settings.public_url else None, unfiled, directory
    )
    yield Unlisted(directory, bool(settings.smtp.host or settings.webhooks))
    if settings.smtp.host:
        from activities.adapters.mail import Mail

        yield Mail(settings.smtp, directory, composer)
    if settings.webhooks:
        from activities.adapters.webhooks import Webhooks

        yield Webhooks(settings.webhooks, directory, composer)
