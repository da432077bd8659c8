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
from activities.adapters.case_part import CasePart
from activities.adapters.concurrency_limit import ConcurrencyLimit
from activities.adapters.http import proxy_for, retry_after
from activities.adapters.message_forms import MessageText
from activities.adapters.message_text import MessageComposer
from activities.adapters.short_form import in_gsm
from activities.adapters.tls import connection_fault, tls_context
from activities.adapters.to_people import ToPeople, TrialText, name_in, with_phone
from activities.contacts import Contact
from activities.directory import Directory
from common.text import label
from register import clock
from register.delivery.outbox import OutboxItem

FORMAT = 1
_CONNECTIONS = 8
_GONE = 410


class Webhooks(ToPeople):
    name = "webhook"

    def __init__(
        self, hooks: Mapping[str, WebhookSettings], directory: Directory, composer: MessageComposer
    ) -> None:
        super().__init__(directory, composer)
        self._hooks = hooks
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

    def addresses_of(self, contact: Contact) -> list[str]:
        return with_phone(contact.webhook, contact)

    async def send_to(self, contact: Contact, address: str, item: OutboxItem) -> None:
        name = name_in(address)
        async with self._limits[name].turn():
            message_text = await self._composer.write(item, contact, contact.recipient_by(name))
            body = json.dumps(_payload(item, contact, message_text), ensure_ascii=False).encode()
            answer = await self._post(name, await self._composer.key_for(item, body), body)
        if not answer.is_success:
            status, pause = answer.status_code, retry_after(answer.headers.get("Retry-After"))
            raise NotDelivered(f"HTTP {status}", final=status == _GONE, retry_in=pause)

    async def send_trial(self, contact: Contact, address: str, trial: TrialText) -> None:
        """It has every field of a real message, so that a gateway takes it."""
        if (name := name_in(address)) not in self._hooks:
            raise NotDelivered(label("not one of the webhooks in the settings"))
        data: dict[str, Any] = {
            **dict.fromkeys(("case", "measures", "link", "train", "level", "reply_code")),
            **dict.fromkeys(("text", "headline"), trial.text),
            "format": FORMAT,
            "to": _to(contact.role, contact.name, contact),
            "language": trial.language,
            "short": in_gsm(trial.text),
            "answer_link": trial.link,
            "lines": [],
            "merged": [],
        }
        payload = {"type": "test", "timestamp": clock.now().isoformat(), "data": data}
        answer = await self._post(name, uuid4().hex, json.dumps(payload).encode())
        if not answer.is_success:
            raise NotDelivered(f"HTTP {answer.status_code}")

    async def close(self) -> None:
        for client in self._clients.values():
            await client.aclose()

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


def _to(role: str, name: str | None, contact: Contact) -> dict[str, str | None]:
    return {"role": role, "name": name, "phone": contact.phone, "person": contact.person}


def _payload(item: OutboxItem, contact: Contact, message_text: MessageText) -> dict[str, Any]:
    party, (first, *others) = item.delivery.party, message_text.parts
    assert party
    return {
        "type": f"{first.kind}.{item.delivery.kind}",
        "timestamp": message_text.made_at.isoformat(),
        "data": {
            "format": FORMAT,
            "to": _to(party.role, party.name, contact),
            "language": message_text.language,
            "text": message_text.one_line,
            "short": message_text.short,
            **_about(first),
            "merged": [_about(other) for other in others],
        },
    }


def _about(part: CasePart) -> dict[str, Any]:
    return {
        "case": part.id,
        "headline": part.headline,
        "measures": part.measures,
        "lines": part.lines,
        "link": part.console_link,
        "answer_link": part.answer_link,
        "reply_code": part.reply_code,
        "train": part.train,
        "level": part.level,
    }
