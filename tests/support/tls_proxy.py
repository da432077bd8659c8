"""What stands before a secured Temporal: it ends TLS, and wants a certificate and an API key."""

import asyncio
import ssl
import threading
from contextlib import suppress

import hpack

from tests.support.mail import Certificates

API_KEY = "the-temporal-api-key"

_PREFACE, _FRAME_HEAD, _HEADERS = 24, 9, 1


class TlsProxy:
    def __init__(self, folder, address):
        self._upstream = address.split(":")
        own = Certificates(folder)
        own.context.set_alpn_protocols(["h2"])
        own.context.verify_mode = ssl.CERT_REQUIRED
        own.authority.configure_trust(own.context)
        client = own.authority.issue_cert("wayside.example")
        client.cert_chain_pems[0].write_to_path(folder / "client.pem")
        client.private_key_pem.write_to_path(folder / "client.key")
        self._context, self._open = own.context, threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
        self._thread.start()
        self._open.wait()
        self.settings = {
            "address": f"127.0.0.1:{self._port}",
            "ca_file": own.ca_file,
            "server_name": "localhost",
            "cert_file": folder / "client.pem",
            "key_file": folder / "client.key",
            "api_key": API_KEY,
        }

    def close(self):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    async def _serve(self):
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._connect, "127.0.0.1", 0, ssl=self._context)
        self._port = server.sockets[0].getsockname()[1]
        self._open.set()
        await self._closing.wait()
        server.close()

    async def _connect(self, from_client, to_client):
        from_server, to_server = await asyncio.open_connection(*self._upstream)
        answers = asyncio.create_task(_copy(from_server, to_client))
        with suppress(OSError, EOFError, asyncio.CancelledError):
            await _copy_while_authorised(from_client, to_server)
        answers.cancel()
        to_server.close()
        to_client.close()


async def _copy(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)


async def _copy_while_authorised(reader, writer):
    """Reads the HTTP/2 frames, and hangs up at the first call without the key."""
    decoder = hpack.Decoder()
    writer.write(await reader.readexactly(_PREFACE))
    while head := await reader.readexactly(_FRAME_HEAD):
        body = await reader.readexactly(int.from_bytes(head[:3]))
        if head[3] == _HEADERS:
            headers = dict(decoder.decode(body, raw=True))
            if headers.get(b"authorization") != f"Bearer {API_KEY}".encode():
                return
        writer.write(head + body)
