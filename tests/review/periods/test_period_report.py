import csv
import io
import json
import zipfile
from datetime import UTC, date, datetime, timedelta

import pytest
from pypdf import PdfReader

from common.errors import BadInput
from common.text import verbatim
from register import clock, rule_changes
from register.journals import restores
from review.evidence.keys import load_signer, public_pem
from review.period.availability import seconds_within
from review.period.tables import totals
from tests.support.alarms import actor
from tests.support.archiving import register_in, review
from tests.support.played_register import PlayedRegister
from tests.support.reviewer import edit, run, run_json
from tests.support.story import START, sites
from wayside.refusals import Refusal
from wayside.services.review import period_reports
from wayside.settings_sources import load_settings

DAYS = date(2026, 3, 1), date(2026, 3, 31)
APRIL = datetime(2026, 4, 2, tzinfo=UTC)


def current(data, now=APRIL):
    reports = period_reports.PeriodReports(load_settings(data), sites())
    with register_in(data) as database, database.reading() as db:
        return reports.current(db, *DAYS, now)


def sign_off(data, words="Seen. A4 goes to the safety office.", who="auditor"):
    report = current(data)
    with register_in(data) as database, database.writing() as db:
        period_reports.sign_off(db, report.data, actor(who), words, APRIL)


def written(data, *flags):
    out, days = data.parent / "march.zip", ("--from", DAYS[0], "--to", DAYS[1])
    assert run("period", *days, "--out", out, "--data", data, *flags).exit_code == 0
    return out


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_what_the_report_has(march, monkeypatch):
    monkeypatch.setattr(clock, "now", lambda: START + timedelta(days=3))
    with register_in(march) as database:
        with database.writing() as db:
            restores.add(db, START)
            change = {"id": "R1", "origin": "files", "texts": {}, "before": {}, "proposed_by": "x"}
            times = {"proposed_at": START, "effective_at": START}
            said = [verbatim("A stopping place is gone.")]
            rule_changes.store(db, rule_changes.ChangeRecord(**change, **times, differences=said))
        r = PlayedRegister(database, clock.now())
        r.open("fuzesabony-hotbox", id="A8")
        r.wait(65)
    data = current(march).data
    counts = {name: count for name, (_, count) in totals(data).items()}
    assert counts.pop("missed_deadlines") == len(data.missed_deadlines) > 1
    assert counts.pop("precautions") == len(data.precautions) > 0
    assert counts.pop("breaches") == len(data.breaches) > 0
    assert counts == {
        "alarms": 7,
        "missed_stops": 1,
        "unreviewed": 8,
        "rule_changes": 1,
        "restores": 1,
    }
    assert {(item.case, item.what) for item in data.breaches} >= {("A4", "ready_before_departure")}
    assert ("A3", "acknowledge") in {(item.case, item.what) for item in data.missed_deadlines}
    assert data.rule_changes[0].text.en.endswith("approved by nobody. A stopping place is gone.")
    available = {row.detector_id: row for row in data.availability}
    # March has 743 hours in Budapest.
    assert (
        available["szob-scale"].out_of_service_s,
        available["szob-scale"].available_percent,
    ) == (6 * 3600, 99.19)
    assert (available["szajol-hotbox"].available_percent, available["szajol-hotbox"].watched) == (
        100,
        False,
    )
    assert "Kovács" not in data.body


def test_time_that_two_causes_cover_is_lost_once():
    def hours(*numbers):
        return tuple(START + timedelta(hours=number) for number in numbers)

    spans = [hours(-5, 1), hours(2, 6), hours(3, 4), hours(5, 7), hours(9, 20), hours(30, 40)]
    assert seconds_within(spans, *hours(0, 10)) == 7 * 3600


def test_a_signed_off_report_is_kept_as_it_was_and_verifies(march):
    with pytest.raises(Refusal, match="write your conclusion"):
        sign_off(march, " ")
    with pytest.raises(Refusal, match="may not"):
        sign_off(march, who="regional_controller")
    sign_off(march)
    with pytest.raises(Refusal, match="already"):
        sign_off(march)
    signed = current(march)
    assert signed.sign_off.actor.name == "auditor"
    review(march)
    assert current(march).sign_off is None
    files = members(path := written(march, "--signed-off", "--language", "en"))
    assert files["data.json"].decode() == signed.data.body
    text = "".join(page.extract_text() for page in PdfReader(io.BytesIO(files["report.pdf"])).pages)
    assert all(words in text for words in ("safety office", "Process map", "99.19 %"))
    assert (
        "Szob" in files["availability.csv"].decode()
        and "szob-scale" in files["availability.csv"].decode()
    )
    (key := march.parent / "key.pem").write_text(run("evidence", "key", "--data", march).stdout)
    found = run_json("evidence", "verify", path, "--key", key)
    assert (found["exit"], found["intact"], found["signed_off_by"]) == (0, True, "auditor")
    assert run_json("audit", "--data", march)["tampering"] == []
    key.write_text(public_pem(load_signer(march.parent / "other.pem", create=True).public))
    assert "another key" in run("evidence", "verify", path, "--key", key).stdout


def test_the_map_and_the_variants_have_words_beside_their_ids(march):
    files = members(written(march, "--language", "en"))
    edge, variant = (
        next(csv.DictReader(files[name].decode("utf-8-sig").splitlines()))
        for name in ("edges.csv", "variants.csv")
    )
    assert (edge["source_id"], edge["source"]) == ("opened", "Alarm raised")
    assert (edge["target_id"], edge["target"]) == ("stop_ordered", "Stop ordered")
    assert variant["steps_id"].startswith("opened stop_ordered ")
    assert variant["steps"].startswith("Alarm raised › Stop ordered › ")


def test_any_edit_to_the_file_is_found(march):
    files = members(written(march))
    forged = json.dumps({"at": APRIL.isoformat(), "kind": "period_signed_off", "text": {"en": ""}})
    for name, content in (("report.pdf", b"%PDF"), ("data.json", b"{}"), ("sign-off.json", forged)):
        with zipfile.ZipFile(path := march.parent / "edited.zip", "w") as archive:
            for member in (files | {name: content}).items():
                archive.writestr(*member)
        found = run_json("evidence", "verify", path)
        assert found["exit"] == 1 and name in found["tampering"][0]["text"]


def test_signed_off_data_that_was_edited_in_the_register_is_not_signed_again(march):
    sign_off(march)
    edit(march, "UPDATE period_reports SET body = replace(body, 'A4', 'A9')")
    with pytest.raises(BadInput, match="edited or deleted"):
        written(march, "--signed-off")


def test_an_auditor_signs_only_what_they_read(march):
    now = START + timedelta(days=1)
    seen, reports = (
        current(march, now).data,
        period_reports.PeriodReports(load_settings(march), sites()),
    )
    asked = (*DAYS, seen.until, seen.sha256, now + timedelta(minutes=5))
    with register_in(march) as database:
        with database.reading() as db:
            assert not reports.as_seen(db, *asked).ended
        PlayedRegister(database, now).report(
            "A4", "Füzesabony", "informed", party="line_dispatcher"
        )
        with database.reading() as db, pytest.raises(Refusal, match="has changed"):
            reports.as_seen(db, *asked)
