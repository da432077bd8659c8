"""Clients that connect to a real server and then say nothing, or too little."""

import socket
import sys
from contextlib import ExitStack

import pytest

from tests.support.alarms import alarm
from tests.support.browser import Client
from tests.support.server import Server

# `wayside` with few files, and less patience.
LIMITED = """
import resource
from wayside.cli.main import main
from wayside.web import connections

resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
connections.HEAD_SECONDS = connections.BODY_SECONDS = 3
main()
"""
UNFINISHED = [
    b"",
    b"\r\n",
    b"POST /api/v1/alarms HTTP/1.1\r\nHost: a",
    b"POST /sign-in HTTP/1.1\r\nHost: a\r\nContent-Length: 90\r\n\r\nname",
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("connections") / "data")
    server.program = (sys.executable, "-c", LIMITED)
    with server:
        yield server


def connect(stack, server, first_words):
    connection = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
    connection.sendall(first_words)
    return connection


@pytest.mark.parametrize("first_words", UNFINISHED[::2])
def test_more_silent_connections_than_files_keep_no_alarm_out(server, first_words):
    server.token("detector")
    with ExitStack() as stack:
        for _ in range(400):
            connect(stack, server, first_words)
        answer = server.call(
            "detector", "POST", "/api/v1/alarms", {"Connection": "close"}, json=alarm()
        )
    assert answer.status_code == 201


def test_unfinished_requests_are_closed_but_a_consoles_stream_is_not(server):
    with ExitStack() as stack:
        console = stack.enter_context(Client(server, "Szajol"))
        stream = stack.enter_context(console.stream("GET", "/live")).iter_text()
        next(stream)
        for connection in [connect(stack, server, words) for words in UNFINISHED]:
            assert connection.recv(1) == b""
        id = server.raise_alarm(alarm())
        assert any(id in part for part in stream)
