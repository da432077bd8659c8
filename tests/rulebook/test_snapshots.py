"""A case's rules are stored under their hash, so today's models must write old ones unchanged."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from rulebook.rules.site import Site
from tests.support.alarm_messages import ROOT


@pytest.mark.parametrize("release", sorted((ROOT / "tests" / "data" / "releases").iterdir()))
def test_a_stored_site_is_written_back_byte_for_byte(release):
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(gzip.decompress((release / "register.sql.gz").read_bytes()).decode())
        bodies = [body for (body,) in db.execute("SELECT body FROM rules")]
    with_sites = [body for body in bodies if "site" in json.loads(body)]
    assert with_sites
    for body in with_sites:
        assert Site.model_validate(json.loads(body)["site"]).model_dump_json() in body
