"""The adapters that the settings ask for."""

from collections.abc import Iterator
from pathlib import Path

from activities.adapters import Adapter
from activities.adapters.gateway import Gateway
from activities.adapters.http import proxy_for
from activities.adapters.message_text import MessageComposer
from activities.adapters.tls import tls_context
from activities.adapters.unlisted import Unlisted
from activities.answer_links import AnswerLinks
from activities.contacts import Channels
from activities.delivery import DeliveryService
from activities.directory import Directory
from activities.unfiled import Unfiled
from register.database import Database
from wayside.locations import last_good_copies
from wayside.settings import Settings


def make_delivery(settings: Settings, database: Database, serving: bool = True) -> DeliveryService:
    """Only a server keeps a copy of the contacts: a command may run as another user."""
    if settings.training:
        return DeliveryService(database, [])
    if settings.mqtt.host and settings.mqtt.tls:
        # A missing file should stop the start, not show later as a connection that fails.
        tls_context(settings.mqtt.ca_file, settings.mqtt.cert_file)
    unfiled, directory = Unfiled(), open_directory(settings, serving)
    adapters = [*_signalling(settings), *_messaging(settings, database, directory, unfiled)]
    return DeliveryService(
        database,
        adapters,
        directory,
        unfiled,
        settings.signalling.timeout,
        settings.delivery.merge_within,
    )


def channels_of(settings: Settings) -> Channels:
    by_phone = [name for name, target in settings.notify.items() if target.needs_phone]
    return Channels(bool(settings.smtp.host), settings.webhooks, settings.notify, by_phone)


def contacts_path(settings: Settings) -> Path:
    return settings.contacts or settings.data / "contacts.toml"


def open_directory(settings: Settings, keep_copy: bool = False) -> Directory:
    data, named = settings.data, bool(settings.contacts)
    path, channels = contacts_path(settings), channels_of(settings)
    return Directory(path, channels, data, last_good_copies(data), keep_copy, required=named)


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
    public_url = str(settings.public_url) if settings.public_url else None
    lasts, takes_replies = settings.links.valid_for, bool(settings.replies.token)
    links = AnswerLinks(database, settings.data, public_url, lasts, takes_replies, unfiled)
    composer = MessageComposer(database, links, directory, unfiled)
    yield Unlisted(directory)
    if settings.smtp.host:
        from activities.adapters.mail import Mail

        yield Mail(settings.smtp, directory, composer)
    if settings.webhooks:
        from activities.adapters.webhooks import Webhooks

        yield Webhooks(settings.webhooks, directory, composer)
    if settings.notify:
        from activities.adapters.notify import Notify

        yield Notify(settings.notify, directory, composer)
