"""SMS, voice calls, push and chat, through the Apprise library."""

import asyncio
import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat

from activities.adapter_settings import NotifySettings
from activities.adapters import NotDelivered
from activities.adapters.concurrency_limit import ConcurrencyLimit
from activities.adapters.message_text import MessageComposer
from activities.adapters.short_form import in_gsm
from activities.adapters.to_people import ToPeople, TrialText, name_in, with_phone
from activities.contacts import Contact
from activities.directory import Directory
from common.errors import BadInput
from common.phones import dialled
from common.text import label
from register.delivery.outbox import OutboxItem

_AT_ONCE = 4
# These post to a server that the address names.
_OWN_SERVER = ("json", "form", "xml", "apprise", "gotify", "smseagle")
# Stands in for a contact's number when an address is checked.
_ANY_PHONE = "+3610000000"
# With no image, no message refers to Apprise's own site.
_ASSET = AppriseAsset(
    app_id="Wayside", app_desc="Wayside", app_url="", image_url_mask="", image_url_logo=""
)


class Notify(ToPeople):
    name = "notify"

    def __init__(
        self, targets: Mapping[str, NotifySettings], directory: Directory, composer: MessageComposer
    ) -> None:
        super().__init__(directory, composer)
        # Both log addresses, which hold secrets, and messages, which hold links.
        for library in ("apprise", "urllib3"):
            logging.getLogger(library).propagate = False
        self._targets = targets
        for name in targets:
            if not self.service(name):
                raise BadInput(f"notify.{name}.url: Apprise cannot use this address")
        self._limits = {
            name: ConcurrencyLimit(_AT_ONCE, target.timeout, longest_turn=None)
            for name, target in targets.items()
        }
        # Apprise blocks. With threads of its own, a dead service holds up no other.
        self._threads = {name: ThreadPoolExecutor(_AT_ONCE, f"notify-{name}") for name in targets}

    def service(self, name: str, phone: str | None = None) -> NotifyBase | None:
        target = self._targets[name]
        number = quote(dialled(phone or _ANY_PHONE))
        url = target.url.get_secret_value().replace("{phone}", number)
        service = Apprise.instantiate(url, asset=_ASSET)
        if service:
            service.socket_connect_timeout = service.socket_read_timeout = target.timeout
        return service

    def server_url(self, name: str) -> str | None:
        """None for a service whose server only Apprise knows."""
        service = self.service(name)
        assert service
        scheme = self._targets[name].url.get_secret_value().partition(":")[0].lower()
        return service.request_url if scheme.removesuffix("s") in _OWN_SERVER else None

    def addresses_of(self, contact: Contact) -> list[str]:
        return with_phone(contact.notify, contact)

    async def send_to(self, contact: Contact, address: str, item: OutboxItem) -> None:
        name = name_in(address)
        async with self._limits[name].turn():
            written = await self._composer.write(item, contact, contact.recipient_by(name))
            forms = {"short": written.short, "voice": written.spoken, "full": written.text}
            await self._notify(name, contact, written.subject, forms[self._targets[name].form])

    async def send_trial(self, contact: Contact, address: str, trial: TrialText) -> None:
        if (name := name_in(address)) not in self._targets:
            raise NotDelivered(label("not one of the Apprise addresses in the settings"))
        forms = {"short": in_gsm(trial.text), "voice": trial.subject, "full": trial.text}
        async with self._limits[name].turn():
            await self._notify(name, contact, trial.subject, forms[self._targets[name].form])

    async def close(self) -> None:
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)

    async def _notify(self, name: str, contact: Contact, subject: str, body: str) -> None:
        if not (service := self.service(name, contact.phone)):
            raise NotDelivered(label("the service cannot use this phone number"), final=True)
        # A service with no title would put it before the body.
        title = subject if self._targets[name].form == "full" else ""

        def send() -> bool:
            return bool(Apprise(service).notify(body, title, body_format=NotifyFormat.TEXT))

        if not await asyncio.get_running_loop().run_in_executor(self._threads[name], send):
            # Apprise's own words may quote the address.
            raise NotDelivered(label("the service refused it or did not answer"))
