import re
import tomllib
from pathlib import Path

import pytest

from wayside.ops.docs_generator.pages import generated_pages
from wayside.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")]
PAGES += sorted((ROOT / "docs").rglob("*.md"))


def test_the_generated_pages_are_current():
    stale = [
        n for n, page in generated_pages().items() if (ROOT / "docs" / n).read_text("utf-8") != page
    ]
    assert not stale, "run `make docs`"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/maintainer/architecture.md"])
def test_the_files_that_a_maintainer_is_sent_to_exist(page):
    named = re.findall(r"`([a-z]+/[\w/.]*)`", (ROOT / page).read_text("utf-8"))
    # The architecture names some from within their package.
    folders = [ROOT, ROOT / "states", ROOT / "states/alarm", ROOT / "wayside"]
    assert named and [path for path in named if not any((f / path).exists() for f in folders)] == []


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[
        1
    ]


def test_the_examples_of_settings_are_valid():
    adapters = tomllib.loads(example("integrator/adapters.md", "toml"))
    adapters["webhooks"]["sms"]["secret"] = "whsec_" + "A" * 32
    assert Settings(**adapters).smtp.host == "mail.railway.example"
    assert Settings(**tomllib.loads(example("administrator/accounts.md", "toml"))).sso.groups


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert not [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme]
