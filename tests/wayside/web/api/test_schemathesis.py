"""Each operation of the API gets valid and invalid requests, on both databases: no 5xx."""

import os
from collections import Counter
from contextlib import suppress

import pytest
import requests
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from tests.support.alarm_messages import seeded
from tests.support.alarms import alarm
from tests.support.postgres import Postgres
from tests.support.server import Server
from wayside.web.app import make_app

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "4"))
CALLERS = ("line_dispatcher", "undertaking", "auditor", "detector", "admin")
GATEWAY_TOKEN = "the-token-that-the-gateway-reports-with"

SCHEMA = schemathesis.openapi.from_dict(make_app(None).openapi())
OPERATIONS = [found.ok() for found in SCHEMA.get_all_operations()]


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder, gateway = (
        tmp_path_factory.mktemp("fuzz"),
        dict.fromkeys(("signalling__report_token", "replies__token"), GATEWAY_TOKEN),
    )
    with (
        Postgres() as postgres,
        Server(folder / "sqlite", **gateway) as one,
        Server(folder / "postgres", database__url=postgres.fresh_url(), **gateway) as other,
    ):
        for server in (one, other):
            id = server.raise_alarm(alarm())
            server.report(id, "Szajol", "train_stopped", place="Szajol")
            server.real = {"id": id, "station": "Szajol", "detector": "szajol-hotbox"}
            server.real |= {"line": "zalaszentgrot", "book": "logbook"}
        yield one, other


def make_plausible(case, real):
    """Random names are refused at the door, so these are replaced by ones that exist."""
    if case.path_parameters:
        case.path_parameters |= {n: v for n, v in real.items() if n in case.path_parameters}
    if isinstance(case.body, dict) and "alarm" in case.body:
        case.body["alarm"] = real["id"]
    if isinstance(case.body, dict) and "passage" in case.body:
        case.body |= {name: alarm()[name] for name in ("detector", "detected_at")}
        findings = case.body.get("findings")
        for finding in findings if isinstance(findings, list) else []:
            if isinstance(finding, dict):
                finding["level"] = "yellow"


def send(case, server, plausible, session):
    """As the first caller whose role is let in. Returns the status."""
    if plausible:
        make_plausible(case, server.real)
    line = "/lines/" in case.path
    for who in ("Zalaszentiván" if line else "Szajol", *CALLERS):
        by_gateway = "/signalling/" in case.path or case.path.endswith("/replies")
        token = GATEWAY_TOKEN if by_gateway else server.token(who)
        headers = {"Authorization": f"Bearer {token}"}
        answer = case.call(base_url=server.url, headers=headers, session=session, timeout=120)
        assert answer.status_code < 500, server.log.read_text()[-4000:]
        if answer.status_code != 403:
            break
    return answer.status_code


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gets_a_server_error(servers, operation):
    statuses, session = Counter(), requests.Session()
    session.trust_env = False
    # A body has far more shapes than a query.
    examples = EXAMPLES * (3 if operation.body else 1)

    def fuzz(mode):
        @settings(seeded, max_examples=examples, phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode), st.sampled_from([True, True, False]))
        def ask(case, real):
            statuses.update(send(case, server, real, session) for server in servers)

        ask()

    fuzz(GenerationMode.POSITIVE)
    if operation.body or operation.query or operation.path_parameters:
        # Nothing is invalid where the only parameter is any text.
        with suppress(Unsatisfiable):
            fuzz(GenerationMode.NEGATIVE)
    assert set(statuses) - {401, 403}, f"no request got past the door: {statuses}"
