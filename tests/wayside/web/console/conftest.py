import pytest

from tests.support.browser import browser, consoles  # noqa: F401
from tests.support.server import UNHURRIED, Server
from tests.support.waiting import keep_clear_of_midnight

CONTACTS = """
[[contact]]
role = "line_dispatcher"
phone = "+36 1 555 0100"
task_list = true
""" + "".join(
    f'[[contact]]\nrole = "{role}"\n{name}task_list = true\n'
    for role, name in [
        ("station", 'name = "*"\n'),
        ("undertaking", 'name = "*"\n'),
        ("regional_controller", ""),
    ]
)


@pytest.fixture(scope="module", autouse=True)
def one_day():
    keep_clear_of_midnight()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("console") / "data"
    data.mkdir()
    (data / "contacts.toml").write_text(CONTACTS)
    with Server(data, **UNHURRIED, running__speed_kmh=1) as running:
        yield running
