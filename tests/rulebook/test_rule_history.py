"""Which rules apply after changes by files and by approval, and how a change is put in words."""

from datetime import UTC, datetime, timedelta

import pytest

from rulebook.authoring.differences import differences
from rulebook.authoring.field_words import WORDS
from rulebook.rules.history import Change, History
from rulebook.rules.line import Line
from rulebook.rules.network import Place
from rulebook.rules.rule_set import RuleSet, item_of, packaged_texts
from rulebook.rules.site import Site
from tests.support.invented_line import network, site

NOW, HOUR = datetime(2026, 3, 2, tzinfo=UTC), timedelta(hours=1)


def started(history, id, **files):
    texts = {f"site/{name}": text for name, text in files.items()}
    change = history.change_by(id, texts, history.files, with_packaged=False)
    return history.after([change] if change else [], NOW)


def approved(history, id, red_from, at=None):
    texts = {"site/box": site(red_from=red_from)}
    return history.after([Change(id=id, origin="proposal", texts=texts, scheduled_for=at)], NOW)


def in_force(history):
    rules = history.rules(with_packaged=False)
    return rules.version, [limit.start for each in rules.sites.values() for limit in each.limits]


def test_only_an_edited_file_overrides_an_approved_change():
    history = approved(started(History(), "R1", box=site()), "R2", 80)
    assert history.superseded_files() == ["site/box"]
    assert in_force(started(history, "R3", box=site() + "# a comment")) == ("R2", [80])
    assert in_force(started(history, "R3")) == ("R2", [80])
    assert in_force(started(started(history, "R3", box=site(red_from=80)), "R4")) == ("R2", [80])
    assert in_force(started(history, "R3", box=site(red_from=90))) == ("R3", [90])


def test_a_site_goes_with_its_file():
    assert in_force(started(started(History(), "R1", box=site()), "R2")) == ("R2", [])


def test_a_change_waits_for_its_time_also_in_the_copy():
    history = approved(started(History(), "R1", box=site()), "R2", 80, NOW + HOUR)
    copy = History.model_validate_json(history.model_dump_json())
    assert in_force(copy.after([], NOW + HOUR / 2)) == ("R1", [100])
    assert in_force(copy.after([], NOW + HOUR)) == ("R2", [80])


def test_each_packaged_file_is_named_for_its_id():
    for item, text in packaged_texts().items():
        assert item_of(item.partition("/")[0], text, item) == item


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"site/box": site(red_from=80)}, "was at least 100 °C [X §1]; becomes at least 80 °C"),
        ({"site/box": site(even=["Cedar", "Fir"])}, "where even trains stop at red: was"),
        (
            {"site/box": site().replace("inspection = true", "inspection = false")},
            "level red, inspection: was yes; becomes no",
        ),
        (
            {"site/box": site().replace('["stopping_station"]', '["Elm"]')},
            "telling the crew 1, told by: was the station that stops the train; becomes Elm",
        ),
        (
            {"site/box": site().replace('§1" }', '§1", reading = "Ours" }')},
            "limit 1, reason for our reading, in English: was none; becomes Ours",
        ),
        ({"network": network(Elm="East")}, "Elm: was territory West, km 80; becomes territory E"),
    ],
)
def test_each_difference_is_one_sentence(changed, words):
    texts = {"site/box": site(), "network": network()}
    (text,) = differences(RuleSet("", texts), RuleSet("", texts | changed))
    assert words in str(text)


@pytest.mark.parametrize("model", [Site, Line, Place])
def test_every_key_of_a_file_has_words(model):
    schema = model.model_json_schema()
    tables = (schema, *schema.get("$defs", {}).values())
    keys = {key for table in tables for key in table.get("properties", {})}
    assert keys - {"args", "lines", "elsewhere"} <= set(WORDS)


def test_a_changed_reading_is_shown_beside_another_change():
    after = site(red_from=80).replace('§1" }', '§1", reading = "Ours" }')
    assert len(list(differences(*(RuleSet("", {"site/box": s}) for s in (site(), after))))) == 2


def test_a_new_site_shows_which_trains_it_does_not_stop():
    waiver = '[[waivers]]\nlevels = ["red"]\nwhen = "not_freight"\nclause = "X §5"\n'
    said = differences(RuleSet("", {}), RuleSet("", {"site/box": site() + waiver}))
    assert "exemption from the stop 1, applies to: a train that is no" in str(list(map(str, said)))
