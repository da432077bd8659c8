"""Every setting, with its default and its description for the manual."""

from ipaddress import ip_network
from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, HttpUrl, SecretStr, field_validator, model_validator

from activities.adapter_settings import (
    ABOUT_PROXY,
    HookName,
    MqttSettings,
    NotifySettings,
    Proxy,
    SmtpSettings,
    WebhookSettings,
)
from common.errors import quoted
from common.fields import Model, Name
from common.local_zone import DEFAULT_ZONE
from rulebook.advisories.settings import AdvisorySettings
from rulebook.plans.running import Running
from states.core.deadlines import Deadlines, Seconds
from wayside.auth.sso_settings import SsoSettings
from wayside.locations import DEFAULT_DATA, usual_sites

MOST_DAYS = 36_500


class TemporalSettings(Model):
    address: str | None = Field(None, description="host:port of a cluster; unset means embedded")
    namespace: str = Field("default", description="The namespace")
    task_queue: str = Field("wayside", description="The task queue")
    tls: bool | None = Field(None, description="Unset means on if a key or certificate is set")
    ca_file: Path | None = Field(None, description="Trust this authority, not the system's")
    server_name: str | None = Field(None, description="The name in its certificate, if another")
    cert_file: Path | None = Field(None, description="A client certificate, PEM")
    key_file: Path | None = Field(None, description="The client certificate's key, PEM")
    api_key: SecretStr | None = Field(None, description="Sent as a bearer token")
    binary: Path | None = Field(None, description="The Temporal program to embed")
    retention_days: int = Field(90, ge=1, description="How long the embedded one keeps histories")


class DatabaseSettings(Model):
    url: SecretStr | None = Field(None, description="A PostgreSQL URL; unset means SQLite")
    write_timeout: Seconds = Field(4, description="Seconds without a commit before writes get 503")

    @field_validator("url")
    @classmethod
    def _is_escaped(cls, url: SecretStr | None) -> SecretStr | None:
        """The rest of the password would be taken for the host, and be shown in errors."""
        login, _, host = (url.get_secret_value() if url else "").partition("@")
        if login.count(":") > 1 and "@" in host.partition("?")[0]:
            raise ValueError("write an @ in the password as %40")
        return url


class SignallingSettings(Model):
    url: HttpUrl | None = Field(None, description="The gateway; unset means tasks for people only")
    token: SecretStr | None = Field(None, description="Sent to the gateway as a bearer token")
    report_token: SecretStr | None = Field(
        None, min_length=16, description="The token that the gateway sends with its own reports"
    )
    ca_file: Path | None = Field(None, description="Authorities to trust instead of the system's")
    proxy: Proxy | None = Field(None, description=ABOUT_PROXY)
    timeout: Seconds = Field(5, description="Seconds to wait for its answer")

    # Either mistake would otherwise show only when the first stop order fails.

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not token.get_secret_value().isprintable():
            raise ValueError("should be one line, with no control character")
        return token

    @model_validator(mode="after")
    def _has_one_login(self) -> Self:
        if self.token and self.url and (self.url.username or self.url.password):
            raise ValueError("give a login in the url or a token, not both")
        return self


class DeliverySettings(Model):
    phone_after: Seconds = Field(20, description="Seconds of failure before a person must phone")
    give_up_after: Seconds = Field(86_400, description="Seconds of failure before retries end")
    merge_within: float = Field(
        180, ge=0, le=86_400, description="Seconds after a message in which reminders are collected"
    )


class LinkSettings(Model):
    valid_for: Seconds = Field(86_400, description="Seconds for which a message's link works")


class ReplySettings(Model):
    token: SecretStr | None = Field(
        None, min_length=16, description="The token of the SMS or voice gateway that posts replies"
    )


class TrafficSettings(Model):
    valid_for: Seconds = Field(
        64_800, description="Seconds for which a composition or a train number is of one journey"
    )
    companies: dict[Name, Name] = Field({}, description="Undertakings' names, by TAF company code")
    country: str = Field(
        "HU", pattern="^[A-Za-z]{2}$", description="The network's country in TAF location codes"
    )


class FolderSettings(Model):
    path: Path = Field(description="The folder into which a detector drops its files")
    detector: Name | None = Field(None, description="The detector; unset means that rows name it")
    columns: dict[str, str] = Field({}, description="A field's heading, as `import --column`")
    date_order: Literal["day", "month"] | None = Field(
        None, description="`day` or `month`: which is first in 02/03/2026"
    )
    settle: Seconds = Field(1, description="Seconds for which a file must be unchanged to be read")
    valid_for: Seconds = Field(
        3600, description="Seconds after which an alarm stops no train, and the staff are asked"
    )


class WatchdogSettings(Model):
    interval: Seconds = Field(10, description="Seconds between its rounds")
    grace: Seconds = Field(20, description="Seconds a workflow may lag before it is reported")


class LogSettings(Model):
    format: Literal["auto", "text", "json"] = Field(
        "auto", description="`text` or `json`; `auto` is text on a terminal"
    )
    level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The lowest level logged"
    )


class MetricsSettings(Model):
    token: SecretStr | None = Field(None, description="A bearer token that opens only /metrics")


class ConsoleSettings(Model):
    session_hours: float = Field(14, gt=0, le=720, description="How long a sign-in lasts")
    language: Literal["hu", "en"] = Field("hu", description="For a browser that asks for neither")


class ReviewSettings(Model):
    key_file: Path | None = Field(
        None, description="The key that signs checkpoints; unset means `DATA/signing-key.pem`"
    )
    checkpoint_file: Path | None = Field(
        None, description="Where checkpoints are appended; unset means `DATA/checkpoints.jsonl`"
    )
    checkpoint_every: Seconds = Field(
        5, description="Seconds between checkpoints, if there is news"
    )
    archive_open_every: Seconds = Field(
        900, description="Seconds between copies of an open case's history, if it has changed"
    )


class RetentionSettings(Model):
    readings_days: int | None = Field(
        None, ge=2, le=MOST_DAYS, description="Days to keep passages with no alarm; unset means all"
    )
    archives: Path | None = Field(
        None, description="The folder of archive files; unset means `DATA/archives`"
    )


class Settings(Model):
    data: Path = Field(DEFAULT_DATA, description="The folder that holds all state")
    sites: Path | None = Field(None, description="Your own site files; `DATA/sites` if it exists")
    lines: Path | None = Field(None, description="Your own line files; `DATA/lines` if it exists")
    packaged_sites: bool = Field(
        True, description="Whether the packaged sites, lines and network are used beside yours"
    )
    time_zone: str = Field(
        DEFAULT_ZONE, description="The zone of times that are shown, or given without an offset"
    )
    contacts: Path | None = Field(
        None, description="The contact directory; `DATA/contacts.toml` if it exists"
    )
    public_url: HttpUrl | None = Field(None, description="Where people open the console")
    trusted_proxies: str = Field(
        "127.0.0.1,::1", description="Whose X-Forwarded-* is believed: addresses or networks"
    )
    training: bool = Field(False, description="Marks the server as a drill; no adapter is used")
    reports_per_minute: int = Field(12_000, ge=1, description="The most reports from one account")
    same_run_within: Seconds = Field(
        7200, description="Alarms with one train number are of one run if they are this close"
    )
    temporal: TemporalSettings = TemporalSettings()
    database: DatabaseSettings = DatabaseSettings()
    signalling: SignallingSettings = SignallingSettings()
    smtp: SmtpSettings = SmtpSettings()
    webhooks: dict[HookName, WebhookSettings] = Field({}, description="Each webhook, by name")
    notify: dict[HookName, NotifySettings] = Field({}, description="Each Apprise address, by name")
    links: LinkSettings = LinkSettings()
    replies: ReplySettings = ReplySettings()
    mqtt: MqttSettings = MqttSettings()
    folders: dict[HookName, FolderSettings] = Field({}, description="Each watched folder, by name")
    delivery: DeliverySettings = DeliverySettings()
    deadlines: Deadlines = Deadlines()
    running: Running = Running()
    traffic: TrafficSettings = TrafficSettings()
    console: ConsoleSettings = ConsoleSettings()
    sso: SsoSettings = SsoSettings()
    advisories: AdvisorySettings = AdvisorySettings()
    review: ReviewSettings = ReviewSettings()
    retention: RetentionSettings = RetentionSettings()
    watchdog: WatchdogSettings = WatchdogSettings()
    log: LogSettings = LogSettings()
    metrics: MetricsSettings = MetricsSettings()

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, key: str) -> str:
        try:
            return ZoneInfo(key).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{quoted(key)} is no time zone such as {DEFAULT_ZONE}") from None

    @field_validator("trusted_proxies")
    @classmethod
    def _are_addresses(cls, proxies: str) -> str:
        """Uvicorn would accept any other text, which would then match no proxy."""
        for proxy in filter(None, map(str.strip, proxies.split(","))) if proxies != "*" else ():
            try:
                ip_network(proxy)
            except ValueError:
                raise ValueError(f"{quoted(proxy)} is no IP address or network") from None
        return proxies

    @model_validator(mode="after")
    def _keeps_what_the_advisories_compare(self) -> Self:
        days, hours = self.retention.readings_days, self.advisories.warming.within_hours
        if days and days * 24 < hours:
            raise ValueError(
                "retention.readings_days is shorter than advisories.warming.within_hours"
            )
        return self

    @property
    def archive_folder(self) -> Path:
        return self.retention.archives or self.data / "archives"

    @property
    def archives_are_in_data(self) -> bool:
        """A link to a folder elsewhere does not count."""
        return self.archive_folder.resolve().is_relative_to(self.data.resolve())

    @property
    def key_file(self) -> Path:
        return self.review.key_file or self.data / "signing-key.pem"

    @property
    def checkpoint_file(self) -> Path:
        """A rehearsed restore has the real server's settings and key, but another journal."""
        elsewhere = None if self.training else self.review.checkpoint_file
        return elsewhere or self.data / "checkpoints.jsonl"

    @property
    def register_file(self) -> Path:
        """Where the register is, unless `database.url` is set."""
        return self.data / "register.db"

    @property
    def own_sites(self) -> Path | None:
        return self.sites or usual_sites(self.data)

    @property
    def own_lines(self) -> Path | None:
        usual = self.data / "lines"
        return self.lines or (usual if usual.is_dir() else None)

    @property
    def database_url(self) -> str:
        if self.database.url:
            return self.database.url.get_secret_value()
        return f"sqlite:///{self.register_file.resolve()}"
