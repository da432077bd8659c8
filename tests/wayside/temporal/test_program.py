"""Where Temporal's program comes from. A folder served on loopback stands in for the channel."""

import hashlib
import io
import json
import platform
import sys
import sysconfig
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from common.errors import BadInput
from tests.support.server import Server
from wayside.temporal import program
from wayside.temporal.program import Build, find_or_fetch


def executable(path, server=f"{program.SERVER_VERSION}.2"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\necho 'temporal version 1.7.1 (Server {server}, UI 2.49.1)'\n")
    path.chmod(0o755)
    return path


def package(path):
    """A .conda file: a ZIP of two tar files, each in a Zstandard frame of one raw block."""

    def packed(name, content):
        with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
        body = tar.getvalue()
        return b"\x28\xb5\x2f\xfd\x00\x58" + (len(body) << 3 | 1).to_bytes(3, "little") + body

    with ZipFile(path, "w") as zip:
        zip.writestr("metadata.json", json.dumps({"conda_pkg_format_version": 2}))
        zip.writestr("pkg-temporalio-cli.tar.zst", packed("bin/temporal", b"fetched"))
        zip.writestr("info-temporalio-cli.tar.zst", packed("info/index.json", b"{}"))
    return path.read_bytes()


@pytest.fixture
def channel(tmp_path, monkeypatch):
    """Also leaves the machine with no Temporal CLI."""
    channel = SimpleNamespace(body=package(tmp_path / "package.conda"), asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            channel.asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(channel.body)

    channel.server = server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.02]).start()
    build = Build("linux-64", "test_0", hashlib.sha256(channel.body).hexdigest())
    monkeypatch.setattr(program, "BUILDS", {(platform.system(), platform.machine()): build})
    monkeypatch.setattr(program, "CHANNEL", f"http://127.0.0.1:{server.server_port}/channel")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "venv" / "python"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / "venv"))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield channel
    server.shutdown()
    server.server_close()


def test_the_settings_come_first_then_the_interpreters_folder_then_path(channel, tmp_path):
    on_path = executable(tmp_path / "path" / "temporal")
    assert find_or_fetch() == on_path
    beside = executable(tmp_path / "venv" / "temporal")
    assert find_or_fetch() == beside
    chosen = executable(tmp_path / "own")
    assert find_or_fetch(chosen) == chosen
    with pytest.raises(BadInput, match=r"temporal\.binary: cannot run"):
        find_or_fetch(tmp_path / "missing")
    assert channel.asked == []


@pytest.mark.parametrize("server", ["1.29.1", "1.310.0", ""])
def test_one_of_another_version_is_used_only_if_the_settings_name_it(
    channel, tmp_path, caplog, server
):
    other = executable(tmp_path / "path" / "temporal", server)
    assert find_or_fetch().read_text() == "fetched"
    assert f"{other} is not used" in caplog.text
    assert find_or_fetch(other) == other
    assert "Wayside is tested with" in caplog.text


def test_the_pinned_build_has_the_version_that_is_asked_of_others(caplog):
    assert find_or_fetch(program.pinned()) == program.pinned()
    assert "Wayside is tested with" not in caplog.text


def test_it_is_fetched_once_even_by_several_at_a_time(channel, tmp_path):
    with ThreadPoolExecutor(3) as threads:
        [found] = set(threads.map(find_or_fetch, [None] * 3))
    assert found.read_text() == "fetched" and found.is_relative_to(tmp_path / "cache")
    assert find_or_fetch() == found
    assert channel.asked == ["/channel/linux-64/temporalio-cli-1.7.0-test_0.conda"]


def test_a_package_with_another_checksum_is_not_kept(channel, tmp_path):
    channel.body += b"\0"
    with pytest.raises(BadInput, match="SHA-256"):
        find_or_fetch()
    assert [path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()] == ["lock"]


def test_with_no_network_the_message_says_what_to_do(channel):
    channel.server.shutdown()
    channel.server.server_close()
    with pytest.raises(BadInput, match=r"`wayside temporal install`.*temporal\.binary"):
        find_or_fetch()


def test_an_unusable_cache_or_an_unknown_system_is_named(channel, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    with pytest.raises(BadInput, match="XDG_CACHE_HOME"):
        find_or_fetch()
    monkeypatch.setattr(platform, "machine", lambda: "riscv64")
    with pytest.raises(BadInput, match=r"riscv64.*PATH"):
        find_or_fetch()


def test_the_command_prints_the_path(tmp_path):
    chosen = executable(tmp_path / "own")
    done = Server(tmp_path / "data", temporal__binary=chosen).command("temporal", "install")
    assert (done.returncode, done.stdout) == (0, f"{chosen}\n")
