"""A real SMTP server on loopback, with TLS and login, and a contact directory to go with it.

with MailServer(tmp_path) as mail, Server(data, **mail.settings, contacts=everyone(tmp_path)):
    mail.to("line-dispatcher@railway.example", id)
"""

import email
import email.policy
import ssl
import warnings

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.alarms import UNDERTAKING
from wayside.temporal.embedded import free_port

USERNAME, PASSWORD = "wayside", "a-mail-pässword"

EVERYONE = f"""
language = "en"
contact = [
  {{ role = "station", name = "*", task_list = true }},
  {{ role = "line_dispatcher", email = "line-dispatcher@railway.example" }},
  {{ role = "regional_controller", email = "regional-controller@railway.example" }},
  {{ role = "undertaking", name = "{UNDERTAKING}", email = "control@cargo.example" }},
  {{ role = "signalling_dispatcher", email = "signalling@railway.example" }},
  {{ role = "consignments_office", email = "consignments@railway.example" }},
]
"""


def everyone(folder):
    """A directory in which no party of the sample alarms is missing."""
    (folder / "contacts.toml").write_text(EVERYONE)
    return folder / "contacts.toml"


class Certificates:
    """An authority of its own, and its certificate for loopback."""

    def __init__(self, folder):
        self.authority = trustme.CA()
        self.server = self.authority.issue_cert("127.0.0.1", "localhost")
        self.ca_file = folder / f"ca-{id(self)}.pem"
        self.authority.cert_pem.write_to_path(self.ca_file)
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.server.configure_cert(self.context)


class MailServer:
    """Set `reply` to fail every message, put addresses in `unknown`, or `stop` and `start` it."""

    def __init__(self, folder, security="starttls"):
        self.security, self.port, self.certificates = security, free_port(), Certificates(folder)
        self.reply, self.unknown = "250 OK", set()
        # `received` has only what was answered with 250.
        self.attempts, self.received = [], []
        self.password, self.logins = PASSWORD, []
        self._controller = None
        self.settings = {
            "smtp__host": "127.0.0.1",
            "smtp__port": self.port,
            "smtp__security": security,
            "smtp__username": USERNAME,
            "smtp__password": PASSWORD,
            "smtp__sender": "wayside@railway.example",
            "smtp__ca_file": self.certificates.ca_file,
        }

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    def start(self):
        context, starttls = self.certificates.context, self.security == "starttls"
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="mail.example",
            ready_timeout=60,
            ssl_context=context if self.security == "tls" else None,
            tls_context=context if starttls else None,
            require_starttls=starttls,
            authenticator=self._log_in,
            auth_require_tls=starttls,
        )
        with warnings.catch_warnings(action="ignore"):
            self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def to(self, address, case=""):
        return [m for m in self.received if m["To"] == address and case in m["Subject"]]

    def _log_in(self, server, session, envelope, mechanism, login):
        self.logins.append(mechanism)
        right = (login.login, login.password) == (USERNAME.encode(), self.password.encode())
        return AuthResult(success=right, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if not session.authenticated:
            return "530 Log in first"
        if address in self.unknown:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        reply = self.reply
        self.attempts.append(message)
        if reply.startswith("250"):
            self.received.append(message)
        return reply


def text_of(message):
    return message.get_body().get_content()
