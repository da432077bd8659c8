import pytest

from tests.support.browser import browser, consoles  # noqa: F401
from tests.support.server import Server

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
# Long enough that no reminder starts a console sounding in the middle of a test.
UNHURRIED = {
    f"deadlines__{name}": 3600
    for name in (
        *("acknowledge", "line_dispatcher", "identify", "incident", "crew"),
        *("stop", "stop_report", "silent_station"),
    )
} | {"running__speed_kmh": 1}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    data = tmp_path_factory.mktemp("console") / "data"
    data.mkdir()
    (data / "contacts.toml").write_text(CONTACTS)
    with Server(data, **UNHURRIED) as running:
        yield running
