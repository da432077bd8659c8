"""The settings of the mail server, the webhooks, Apprise and the MQTT broker."""

import base64
import binascii
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, HttpUrl, SecretStr, field_validator, model_validator

from common.fields import Model
from states.core.deadlines import Seconds

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_SHORTEST_KEY = 24

Port = Annotated[int, Field(ge=1, le=65535)]
# One attempt must end well within the 30 seconds that the workflow gives it.
Timeout = Annotated[Seconds, Field(le=20)]
NO_PROXY = "none"
HookName = Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,40}$")]


def _mail_address(text: str) -> str:
    from email.headerregistry import Address

    try:
        if text.isascii() and text.isprintable() and Address(addr_spec=text).addr_spec == text:
            return text
    except Exception:  # The parser answers bad text with errors of several kinds.
        pass
    raise ValueError("should be one plain address without accents, like name@railway.example")


MailAddress = Annotated[str, Field(max_length=254), AfterValidator(_mail_address)]


def _proxy(proxy: SecretStr) -> SecretStr:
    try:
        if proxy.get_secret_value() != NO_PROXY:
            HttpUrl(proxy.get_secret_value())
    except ValueError:
        raise ValueError(f'should be a URL like http://proxy:3128, or "{NO_PROXY}"') from None
    return proxy


Proxy = Annotated[SecretStr, AfterValidator(_proxy)]
ABOUT_PROXY = "An HTTP proxy's URL, or `none`; unset means as the proxy variables say"


class _Server(Model):
    host: str | None = Field(None, description="The server; unset means that it is not used")
    username: str | None = Field(None, description="The login name; unset means no login")
    password: SecretStr | None = Field(None, description="The login's password")
    ca_file: Path | None = Field(None, description="Authorities to trust instead of the system's")

    @field_validator("host")
    @classmethod
    def _is_bare(cls, host: str | None) -> str | None:
        # An IPv6 address has several colons.
        if host and ("/" in host or "@" in host or host.count(":") == 1):
            raise ValueError("should be the name or address alone; the port has its own setting")
        return host

    def _check_login(self, encrypted: bool) -> None:
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if self.password and not encrypted and self.host not in _LOOPBACK:
            raise ValueError("a password is sent to another machine only over TLS")


class SmtpSettings(_Server):
    security: Literal["starttls", "tls", "none"] = Field(
        "starttls", description="`starttls`, `tls` from the first byte, or `none`"
    )
    port: Port | None = Field(None, description="Unset means 587, 465 or 25, by `security`")
    sender: MailAddress | None = Field(None, description="The From address; needed with `host`")
    timeout: Seconds = Field(
        300, description="Seconds to wait for each answer; for the message's own, at least 600"
    )
    login_pause: Seconds = Field(
        600, description="Seconds without a login after a refused one; doubles up to six times this"
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._check_login(self.security != "none")
        if self.host and not self.sender:
            raise ValueError("needs a sender, the address that e-mail comes from")
        return self


def topic_matches(topic_filter: str, topic: str) -> bool:
    from paho.mqtt.client import topic_matches_sub

    # A shared subscription's prefix is no part of its messages' topics.
    return topic_matches_sub(re.sub(r"^\$(share/[^/]+|queue)/", "", topic_filter), topic)


class MqttSettings(_Server):
    tls: bool = Field(True, description="Whether to connect over TLS")
    port: Port | None = Field(None, description="Unset means 8883 with TLS, else 1883")
    topic: str = Field(
        "wayside/alarms/#",
        pattern=r"^((\+|[^+#/\x00]*)/)*(#|\+|[^+#/\x00]*)$",
        min_length=1,
        description="The topic filter that detectors publish under",
    )
    client_id: str = Field(
        "wayside", min_length=1, description="Names the session; one for each installation"
    )
    cert_file: Path | None = Field(None, description="A client certificate with its key, in PEM")
    probe_topic: str | None = Field(
        None,
        pattern=r"^[^+#\x00]+$",
        description="A topic under `topic` on which Wayside tests the path; unset means no test",
    )
    probe_every: Seconds = Field(30, description="Seconds between those tests")
    retained_valid_for: Seconds = Field(
        3600,
        description="Seconds for which a retained alarm still stops its train",
    )

    @property
    def endpoint(self) -> tuple[str, int]:
        return str(self.host), self.port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._check_login(self.tls)
        if self.probe_topic and not topic_matches(self.topic, self.probe_topic):
            raise ValueError("probe_topic must be one of the topics that `topic` covers")
        return self


class WebhookSettings(Model):
    url: SecretStr = Field(description="Where messages are posted")
    secret: SecretStr = Field(
        description="The signing key: `whsec_` and 24 or more bytes in base64"
    )
    ca_file: Path | None = Field(None, description="Authorities to trust instead of the system's")
    proxy: Proxy | None = Field(None, description=ABOUT_PROXY)
    timeout: Timeout = Field(10, description="Seconds to wait for its answer")

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: SecretStr) -> SecretStr:
        try:
            HttpUrl(url.get_secret_value())
        except ValueError:
            raise ValueError("should be an http or https URL") from None
        return url

    @model_validator(mode="after")
    def _has_key(self) -> Self:
        if len(self.key()) < _SHORTEST_KEY:
            raise ValueError(
                f"the secret should be whsec_ and at least {_SHORTEST_KEY} bytes in base64; "
                "make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return self

    def key(self) -> bytes:
        encoded = self.secret.get_secret_value().removeprefix("whsec_")
        try:
            return base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except (binascii.Error, ValueError):
            return b""


class NotifySettings(Model):
    url: SecretStr = Field(description="An Apprise address; `{phone}` stands for the contact's")
    form: Literal["short", "full", "voice"] = Field(
        "short", description="`short` fits two SMS; `full` is for chat; `voice` has no link"
    )
    timeout: Timeout = Field(10, description="Seconds to wait for its answer")

    @property
    def needs_phone(self) -> bool:
        return "{phone}" in self.url.get_secret_value()
