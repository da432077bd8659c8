"""Kannel, a real SMS gateway, on loopback. Its `fakesmsc` stands in for the phone network."""

import re
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

import httpx

from tests.support.waiting import eventually
from wayside.temporal.embedded import free_port

BEARERBOX, SMSBOX = Path("/usr/sbin/bearerbox"), Path("/usr/sbin/smsbox")
FAKESMSC = Path("/usr/lib/kannel/test/fakesmsc")
PASSWORD = "kannel-password"

# The last two groups are as docs/integrator/adapters.md gives them.
_CONFIGURATION = """
group = core
admin-port = {admin}
admin-interface = 127.0.0.1
admin-password = unused
smsbox-port = {boxes}
smsbox-interface = 127.0.0.1
dlr-storage = internal

group = smsc
smsc = fake
port = {network}
connect-allow-ip = 127.0.0.1

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = {send}
sendsms-interface = 127.0.0.1
global-sender = 1000

group = sendsms-user
username = wayside
password = {password}
max-messages = 2
concatenation = true

group = sms-service
keyword = default
catch-all = true
post-url = "{replies}"
send-sender = true
max-messages = 0
"""


class Kannel:
    def __init__(self, folder):
        self.folder = folder
        self.ports = {name: free_port() for name in ("admin", "boxes", "network", "send")}
        self.apprise_url = (
            f"form://127.0.0.1:{self.ports['send']}/cgi-bin/sendsms?method=GET"
            f"&:message=text&:username=wayside&:password={PASSWORD}&:charset=UTF-8&:to={{phone}}"
        )

    @contextmanager
    def running(self, wayside_url, token):
        replies = f"{wayside_url}/api/v1/replies".replace("//", f"//kannel:{token}@", 1)
        path = self.folder / "kannel.conf"
        path.write_text(_CONFIGURATION.format(**self.ports, password=PASSWORD, replies=replies))
        with ExitStack() as stack:

            def start(*command):
                log = stack.enter_context((self.folder / f"{command[0].name}.log").open("wb"))
                process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
                stack.enter_context(process)
                stack.callback(process.kill)
                return process

            start(BEARERBOX, path)
            eventually(lambda: "Status: running" in self._get("admin", "/status.txt"))
            start(SMSBOX, path)
            self._network = start(FAKESMSC, "-H", "127.0.0.1", "-r", str(self.ports["network"]))
            eventually(lambda: "(online" in self._get("admin", "/status.txt"))
            eventually(lambda: self._get("send", "/"))
            yield self

    def received(self, phone):
        """Each SMS that this phone got, without the header that joins it to the next."""
        log = (self.folder / "fakesmsc.log").read_text(errors="replace")
        found = re.findall(rf"Got message \d+: <\S+ {re.escape(phone)} (.*)>", log)
        return [
            unquote_to_bytes(each.partition(" data ")[2].replace("+", " ")).decode()
            if each.startswith("udh ")
            else each.removeprefix("text ")
            for each in found
        ]

    def reply(self, phone, text):
        self._network.stdin.write(f"{phone} 1000 data {quote(text)}\n".encode())
        self._network.stdin.flush()

    def _get(self, port, path):
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{self.ports[port]}{path}", trust_env=False).text
        return ""
