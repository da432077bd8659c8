"""Messages for an SMS, voice or chat gateway, signed as Standard Webhooks describes."""

import base64
import hmac
import json
import logging
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

import httpx

from activities.adapter_settings import WebhookSettings
from activities.adapters import NotDelivered
from activities.adapters.concurrency_limit import ConcurrencyLimit
from activities.adapters.http import proxy_for, retry_after
from activities.adapters.message_text import MessageComposer, MessageText
from activities.adapters.tls import connection_fault, tls_context
from activities.contacts import Contact, Directory
from common.text import label
from register import clock
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery

FORMAT = 1
_CONNECTIONS = 8
_GONE = 410


class Webhooks:
    """An address is a webhook's name and a phone number, never its URL: that may hold a secret."""

    name = "webhook"

    def __init__(
        self, hooks: Mapping[str, WebhookSettings], directory: Directory, composer: MessageComposer
    ) -> None:
        self._hooks, self._directory, self._composer = hooks, directory, composer
        self._limits = {
            name: ConcurrencyLimit(_CONNECTIONS, hook.timeout, hook.timeout)
            for name, hook in hooks.items()
        }
        self._clients = {
            name: httpx.AsyncClient(
                verify=tls_context(hook.ca_file),
                timeout=None,
                trust_env=False,
                proxy=proxy_for(hook.url.get_secret_value(), hook.proxy),
            )
            for name, hook in hooks.items()
        }
        # It logs every URL that it calls.
        logging.getLogger("httpx").setLevel(logging.WARNING)

    def addresses(self, delivery: Delivery) -> list[str]:
        return list(self._contacts(delivery))

    async def send(self, item: OutboxItem, address: str) -> None:
        contact = self._contacts(item.delivery).get(address)
        if contact is None:
            raise NotDelivered(label("no longer in the contact directory"))
        name = address.partition(" ")[0]
        async with self._limits[name].turn():
            message_text = await self._composer.write(item, str(contact.language))
            body = json.dumps(_payload(item, contact, message_text), ensure_ascii=False).encode()
            answer = await self._post(name, await self._composer.key_for(item, body), body)
        if not answer.is_success:
            status, pause = answer.status_code, retry_after(answer.headers.get("Retry-After"))
            raise NotDelivered(f"HTTP {status}", final=status == _GONE, retry_in=pause)

    async def send_trial(self, name: str, contact: Contact, language: str, text: str) -> None:
        """Raises NotDelivered. It has every field of a real message, so that a gateway takes it."""
        if name not in self._hooks:
            raise NotDelivered(label("not one of the webhooks in the settings"))
        to = {"role": contact.role, "name": contact.name, "phone": contact.phone}
        data: dict[str, Any] = dict.fromkeys(("case", "measures", "link", "train", "level"))
        data |= {"to": to, "format": FORMAT, "language": language, "text": text, "headline": text}
        payload = {
            "type": "test",
            "timestamp": clock.now().isoformat(),
            "data": data | {"lines": []},
        }
        answer = await self._post(name, uuid4().hex, json.dumps(payload).encode())
        if not answer.is_success:
            raise NotDelivered(f"HTTP {answer.status_code}")

    async def close(self) -> None:
        for client in self._clients.values():
            await client.aclose()

    def _contacts(self, delivery: Delivery) -> dict[str, Contact]:
        return {
            f"{name} {contact.phone or ''}".strip(): contact
            for contact in self._directory.of(delivery.party)
            for name in contact.webhook
        }

    async def _post(self, name: str, id: str, body: bytes) -> httpx.Response:
        hook, stamp = self._hooks[name], str(int(clock.now().timestamp()))
        headers = {
            "Content-Type": "application/json",
            "webhook-id": id,
            "webhook-timestamp": stamp,
            "webhook-signature": signature(hook.key(), id, stamp, body),
        }
        url = hook.url.get_secret_value()
        try:
            # Streamed, so that an answer of any size costs nothing.
            async with self._clients[name].stream(
                "POST", url, content=body, headers=headers
            ) as got:
                return got
        except httpx.HTTPError as error:
            raise NotDelivered(connection_fault(error)) from None


def signature(key: bytes, id: str, timestamp: str, body: bytes) -> str:
    digest = hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _payload(item: OutboxItem, contact: Contact, message_text: MessageText) -> dict[str, Any]:
    party, summary = item.delivery.party, message_text.case.summary()
    assert party
    return {
        "type": f"{message_text.case.kind}.{item.delivery.kind}",
        "timestamp": message_text.made_at.isoformat(),
        "data": {
            "format": FORMAT,
            "case": item.case_id,
            "to": {"role": party.role, "name": party.name, "phone": contact.phone},
            "language": message_text.language,
            "text": message_text.short,
            "headline": message_text.headline,
            "measures": message_text.measures,
            "lines": message_text.lines,
            "link": message_text.link,
            "train": summary.train,
            "level": summary.level,
        },
    }
