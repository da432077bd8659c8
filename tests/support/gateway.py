"""A signalling gateway, or any other HTTP receiver, on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Gateway:
    def __init__(self, tls=None):
        # Set it to fail. `received` has only what was answered with 2xx.
        self.status, self.headers = 200, {}
        # May take its time over a signal, or return a status for it alone.
        self.answer = None
        self.attempts, self.received = [], []
        self.connections = 0
        gateway = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def setup(self):
                gateway.connections += 1
                super().setup()

            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status, message = gateway.status, body | {"key": self.headers["Idempotency-Key"]}
                gateway.attempts.append(message)
                status = (gateway.answer and gateway.answer(message)) or status
                if status < 300:
                    gateway.received.append(message)
                self.send_response(status)
                for name, value in {"Content-Length": "0", **gateway.headers}.items():
                    self.send_header(name, value)
                self.end_headers()

            def do_GET(self):
                """A proxy's health check."""
                self.send_response(204)
                self.end_headers()

            def log_message(self, *args):
                pass

        class Http(ThreadingHTTPServer):
            request_queue_size = 256

            def handle_error(self, *args):
                """A server that is killed leaves its connection half open."""

        self._http = Http(("127.0.0.1", 0), Handler)
        if tls:
            self._http.socket = tls.wrap_socket(self._http.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._http.server_port}/orders"
        threading.Thread(target=self._http.serve_forever, args=[0.05], daemon=True).start()

    def signals(self, alarm, action="stop"):
        return self.each_once(alarm=alarm, action=action)

    def each_once(self, **fields):
        """A slow answer or a second process brings a copy under the same key."""
        all = [signal for signal in self.received if fields.items() <= signal.items()]
        return [signal for at, signal in enumerate(all) if signal not in all[:at]]

    def close(self):
        self._http.shutdown()
        self._http.server_close()
