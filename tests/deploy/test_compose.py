"""The Compose stack as the real docker-compose reads it, and its proxy on the real Caddy."""

import json
import os
import re
import shutil
import ssl
import subprocess
from contextlib import closing, suppress

import httpx
import pytest

from tests.deploy.test_deploy import DEPLOY, run
from tests.support.conda_forge import program
from tests.support.gateway import Gateway
from tests.support.mail import Certificates
from tests.support.temporal import Temporal, ask
from tests.support.waiting import eventually
from wayside.settings_sources import load_settings
from wayside.temporal.connection import describe_namespace
from wayside.temporal.embedded import free_port
from wayside.temporal.program import find_or_fetch
from wayside.web.connections import KEEP_ALIVE_SECONDS

WAYSIDES = ("api-1", "api-2", "worker-1", "worker-2")


@pytest.fixture
def stack(tmp_path):
    """As the manual says: env.example, copied and filled in."""
    folder = shutil.copytree(DEPLOY / "compose", tmp_path / "compose")
    filled = re.sub(r"(?m)=$", "=a-secret", (folder / "env.example").read_text())
    (folder / ".env").write_text(filled)
    return folder


def services(stack):
    """`config` only reads the files. It needs no container engine."""
    only = {"PATH": os.environ["PATH"], "HOME": str(stack)}
    said = run(program("docker-compose"), "config", "--format", "json", cwd=stack, env=only)
    return json.loads(said)["services"]


def test_only_the_proxy_is_published_and_mounted_files_exist(stack):
    found = services(stack)
    assert [name for name, service in found.items() if "ports" in service] == ["proxy"]
    mounts = [mount for service in found.values() for mount in service.get("volumes", [])]
    bound = {stack / mount["source"] for mount in mounts if mount["type"] == "bind"}
    assert {path.name for path in bound if not path.exists()} == {"tls"}


def test_temporal_starts_after_its_schema_of_the_same_version(stack):
    found = services(stack)
    server, schema = found["temporal"], found["temporal-schema"]
    assert server["image"] == schema["image"].replace("admin-tools", "server")
    assert server["depends_on"]["temporal-schema"]["condition"] == "service_completed_successfully"
    assert schema["environment"]["SQL_PASSWORD"] == server["environment"]["POSTGRES_PWD"]


def test_the_stacks_settings_load(stack, monkeypatch):
    found = services(stack)
    for name, value in found["api-1"]["environment"].items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(stack / "config")
    settings = load_settings()
    assert settings.temporal.namespace == found["temporal-namespace"]["environment"]["NAMESPACE"]
    assert (settings.temporal.address, settings.trusted_proxies) == ("temporal:7233", "*")
    assert settings.database_url == "postgresql://wayside:a-secret@postgres/wayside"


@pytest.mark.parametrize("file", ["secrets.env", ".env"])
def test_an_env_file_can_name_another_temporal(stack, file):
    with (stack / file).open("a") as env:
        env.write("WAYSIDE_TEMPORAL__ADDRESS=temporal.railway.example:7233\n")
    found = services(stack)
    addresses = {found[name]["environment"]["WAYSIDE_TEMPORAL__ADDRESS"] for name in WAYSIDES}
    assert addresses == {"temporal.railway.example:7233"}


@pytest.mark.parametrize("password", ["POSTGRES", "REGISTER", "TEMPORAL"])
def test_a_missing_password_is_named(stack, password):
    with (stack / ".env").open("a") as env:
        env.write(f"{password}_PASSWORD=\n")
    with pytest.raises(AssertionError, match=f"{password}_PASSWORD"):
        services(stack)


@pytest.mark.long
def test_the_namespace_step_makes_it_once(tmp_path):
    (tmp_path / "temporal").symlink_to(find_or_fetch())
    with Temporal(tmp_path / "data") as temporal:
        env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": str(tmp_path)}
        env |= {"TEMPORAL_ADDRESS": temporal.address, "NAMESPACE": "wayside"}
        for _ in range(2):
            run("sh", DEPLOY / "compose" / "temporal" / "namespace.sh", env=env)
        made = ask(temporal.address, describe_namespace, "wayside")
    assert made.config.workflow_execution_retention_ttl.ToTimedelta().days == 90


def test_the_proxy_is_valid_passes_a_dead_server_over_and_closes_idle_connections_first(tmp_path):
    certificates, port = Certificates(tmp_path), free_port()
    certificates.server.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificates.server.private_key_pem.write_to_path(tmp_path / "key.pem")
    caddy, config = program("caddy"), ("--config", DEPLOY / "compose" / "Caddyfile")
    with closing(Gateway()) as upstream:
        env = {"HOME": str(tmp_path), "TLS_FOLDER": str(tmp_path), "SITE_NAME": f"localhost:{port}"}
        env["UPSTREAMS"] = f"127.0.0.1:{free_port()} {upstream.url.split('/')[2]}"
        run(caddy, "validate", *config, env=env)
        adapted = json.loads(subprocess.check_output([caddy, "adapt", *config], env=env))
        [server] = adapted["apps"]["http"]["servers"].values()
        proxy = server["routes"][0]["handle"][0]["routes"][0]["handle"][-1]
        assert proxy["transport"]["keep_alive"]["idle_timeout"] / 1e9 < KEEP_ALIVE_SECONDS

        server["listen"] = [f"127.0.0.1:{port}"]
        (tmp_path / "caddy.json").write_text(json.dumps(adapted))
        trust = ssl.create_default_context(cafile=certificates.ca_file)

        def post():
            with suppress(httpx.ConnectError):
                return httpx.post(f"https://localhost:{port}", json={}, verify=trust, timeout=60)

        with subprocess.Popen([caddy, "run", "--config", tmp_path / "caddy.json"], env=env) as on:
            try:
                answers = [eventually(post) for _ in range(6)]
            finally:
                on.terminate()
    assert [answer.status_code for answer in answers] == [200] * 6
    assert "max-age" in answers[0].headers["Strict-Transport-Security"]
