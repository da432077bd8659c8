"""E-mail by SMTP, one message to each address."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from hashlib import sha256
from textwrap import shorten
from uuid import uuid4

import aiosmtplib
from cachetools import LRUCache

from activities.adapter_settings import SmtpSettings
from activities.adapters import NotDelivered
from activities.adapters.concurrency_limit import ConcurrencyLimit
from activities.adapters.login_pause import LoginPause
from activities.adapters.message_forms import MessageText
from activities.adapters.message_text import MessageComposer
from activities.adapters.tls import connection_fault, tls_context
from activities.adapters.to_people import ToPeople, TrialText
from activities.contacts import Contact
from activities.directory import Directory
from common.language import renderer
from common.text import LOCAL_ZONE, label, msg
from register import clock
from register.delivery.outbox import OutboxItem
from states.core.records import Delivery

log = logging.getLogger(__name__)

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# Exchange Online allows no more to one mailbox.
_CONNECTIONS = 3
# Not every relay passes eight-bit text on unharmed.
_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")
# RFC 5321 §4.5.3.2.6: giving up sooner after the final dot makes copies of the message.
_FINAL_DOT_SECONDS = 600
_LONGEST_WAIT_SECONDS = 15
_LOGIN_NEEDED = 530
_MOST_SHEETS_KEPT = 200


class Mail(ToPeople):
    name = "e-mail"

    def __init__(
        self, settings: SmtpSettings, directory: Directory, composer: MessageComposer
    ) -> None:
        super().__init__(directory, composer)
        self._settings, self._pause = settings, LoginPause(settings.login_pause)
        self._tls = None if settings.security == "none" else tls_context(settings.ca_file)
        self._limit = ConcurrencyLimit(
            _CONNECTIONS, min(settings.timeout, _LONGEST_WAIT_SECONDS), longest_turn=None
        )
        self._sheets = LRUCache[str, bytes](_MOST_SHEETS_KEPT)

    def addresses_of(self, contact: Contact) -> list[str]:
        return list(dict.fromkeys(contact.email))

    async def send_to(self, contact: Contact, address: str, item: OutboxItem) -> None:
        # Connects first, so that no data sheet is drawn for a server that is down.
        async with self._session() as smtp:
            await smtp.mail(str(self._settings.sender))
            await smtp.rcpt(address)
            # Written last, so that a slow server cannot make it stale.
            key, message = await self._message(item, address, contact)
            timeout = max(self._settings.timeout, _FINAL_DOT_SECONDS)
            await smtp.data(message.as_bytes(), timeout=timeout)
        self._sheets.pop(key, None)

    async def check(self) -> None:
        """Connects and logs in, but sends nothing. Raises NotDelivered."""
        try:
            async with asyncio.timeout(_LONGEST_WAIT_SECONDS), self._session() as smtp:
                await smtp.noop()
        except TimeoutError:
            raise NotDelivered(label("no answer in time")) from None

    async def send_trial(self, contact: Contact, address: str, trial: TrialText) -> None:
        message = self._headed(address, uuid4().hex, clock.now())
        message["Subject"] = trial.subject
        message.set_content(trial.text)
        async with self._session(by_hand=True) as smtp:
            await smtp.mail(str(self._settings.sender))
            await smtp.rcpt(address)
            await smtp.data(message.as_bytes())

    @asynccontextmanager
    async def _session(self, by_hand: bool = False) -> AsyncIterator[aiosmtplib.SMTP]:
        settings = self._settings
        smtp = aiosmtplib.SMTP(
            hostname=settings.host,
            port=settings.port or _PORTS[settings.security],
            use_tls=settings.security == "tls",
            start_tls=settings.security == "starttls",
            tls_context=self._tls,
            timeout=settings.timeout,
            local_hostname=self._domain,
        )
        try:
            async with self._limit.turn():
                self._pause.refuse_while_paused(by_hand)
                await smtp.connect()
                if settings.username:
                    password = settings.password.get_secret_value() if settings.password else ""
                    async with self._pause.login(by_hand):
                        await smtp.login(settings.username, password)
                yield smtp
                # The message is accepted by now, so a failure here must not send it again.
                with suppress(aiosmtplib.SMTPException, OSError):
                    await smtp.quit(timeout=1)
        except (aiosmtplib.SMTPException, OSError, UnicodeError) as error:
            raise _failure(error) from None
        finally:
            smtp.close()

    async def _sheet(self, key: str, item: OutboxItem, language: str) -> bytes | None:
        """Kept until the message has gone, so that another attempt need not draw it again."""
        if key not in self._sheets:
            case_id, reader = item.case_id, item.delivery.party
            try:
                self._sheets[key] = await self._composer.data_sheet(case_id, language, reader)
            except Exception:
                log.exception("The data sheet of %s could not be made", case_id)
        return self._sheets.get(key)

    async def _message(
        self, item: OutboxItem, address: str, contact: Contact
    ) -> tuple[str, EmailMessage]:
        written, id = await self._composer.write(item, contact, address), item.case_id
        text, language, sheet = written.text, written.language, None
        key = await self._composer.key_for(item, text.encode())
        if _carries_sheet(item.delivery, written):
            sheet = await self._sheet(key, item, language)
            if sheet is None:
                sorry = msg("The data sheet could not be attached. Open it in the console.")
                text += f"\n{renderer(language)(sorry)}\n"
        message = self._headed(address, key, written.made_at)
        message.set_raw("Subject", subject_header(written.subject, id))
        message["References"] = f"<{id}@{self._domain}>"
        message.set_content(text)
        if sheet:
            message.add_attachment(sheet, "application", "pdf", filename=f"{id}.pdf")
            message.set_boundary(f"=_{sha256(key.encode()).hexdigest()[:24]}")
        message["Content-Language"] = language
        return key, message

    @property
    def _domain(self) -> str:
        return str(self._settings.sender).rpartition("@")[2]

    def _headed(self, address: str, key: str, made_at: datetime) -> EmailMessage:
        message = EmailMessage(_POLICY)
        message["From"], message["To"] = f"Wayside <{self._settings.sender}>", address
        message["Date"] = format_datetime(made_at.astimezone(LOCAL_ZONE))
        message["Message-ID"] = f"<{key}@{self._domain}>"
        message["Auto-Submitted"] = "auto-generated"
        return message


def subject_header(subject: str, case_id: str) -> str:
    """Encoded as a whole: Python's own folding drops the space between two encoded words."""
    words = shorten(subject, 200, placeholder=" …")
    plain = words.isascii() and words.isprintable() and "=?" not in words
    header = Header(words, "ascii" if plain else "utf-8", 76, "Subject")
    header.append(f"[{case_id}]", "ascii")
    return header.encode(linesep="\r\n")


def _carries_sheet(delivery: Delivery, message_text: MessageText) -> bool:
    # Only an alarm has measures, and only for a reader who may see it.
    party, measures = delivery.party, message_text.parts[0].measures
    if not measures or party is None or delivery.kind == "reminder":
        return False
    return party.role != "station"


def _failure(error: Exception) -> NotDelivered:
    """Only the code of a reply is kept: its words may repeat the login."""
    if isinstance(error, aiosmtplib.SMTPRecipientRefused | aiosmtplib.SMTPDataError):
        what = "message" if isinstance(error, aiosmtplib.SMTPDataError) else "address"
        final = error.code >= 500 and error.code != _LOGIN_NEEDED
        return NotDelivered(f"the {what} was refused (SMTP {error.code})", final=final)
    if isinstance(error, aiosmtplib.SMTPResponseException):
        return NotDelivered(f"SMTP {error.code}")
    if isinstance(error, OSError | UnicodeError):
        return NotDelivered(connection_fault(error))
    return NotDelivered(label("the server does not offer the STARTTLS or login that is set"))
