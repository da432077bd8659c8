"""What the commands that need no server read: a named file and the sites."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from common.errors import BadInput, located, quoted
from common.fields import printable
from common.names import find
from rulebook.plans.running import Running
from rulebook.rules.site import Site
from wayside.cli.data_folder import settings_of
from wayside.locations import DEFAULT_DATA, FILE_NAME, usual_sites
from wayside.services.rules.files import RuleFolders

STANDARD_INPUT = "-"
_VARIABLES = {
    "WAYSIDE_SITES",
    "WAYSIDE_DATA",
    "WAYSIDE_TIME_ZONE",
    "WAYSIDE_PACKAGED_SITES",
    "WAYSIDE_RUNNING__SPEED_KMH",
}


def source_name(file: str) -> str:
    return "standard input" if file == STANDARD_INPUT else file


@contextmanager
def faults_in(file: str) -> Iterator[None]:
    """Puts the file's name before each fault."""
    try:
        yield
    except BadInput as error:
        raise located(printable(source_name(file)), error) from None


def read_input(file: str, limit: int) -> bytes:
    try:
        if file == STANDARD_INPUT:
            content = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(file).open("rb") as stream:
                content = stream.read(limit + 1)
    except OSError as error:
        raise BadInput(f"{source_name(file)}: {error.strerror}") from error
    if len(content) > limit:
        raise BadInput(f"{source_name(file)}: larger than {limit // 1_000_000} MB")
    return content


def _has_settings(data: Path | None) -> bool:
    """The settings are slow to import, so they are read only where one could apply."""
    has_file = any((place / FILE_NAME).is_file() for place in (Path(), data or DEFAULT_DATA))
    return has_file or bool(_VARIABLES & set(map(str.upper, os.environ)))


def running_in_use(data: Path | None) -> Running:
    return settings_of(data).running if _has_settings(data) else Running()


def rule_folders(folder: Path | None, data: Path | None) -> RuleFolders:
    """A folder that is named stands alone: the installation's approved changes do not count."""
    if _has_settings(data):
        usual = RuleFolders.of(settings_of(data))
    else:
        usual = RuleFolders(data or DEFAULT_DATA, usual_sites(data or DEFAULT_DATA))
    # These commands are about detectors, so a faulty line file must not stop them.
    usual = replace(usual, lines=None)
    return replace(usual, data=None, sites=folder) if folder else usual


def sites_in_use(folder: Path | None, data: Path | None) -> dict[str, Site]:
    return rule_folders(folder, data).rules().sites


def site_named(name: str, sites: Mapping[str, Site]) -> Site:
    if known := find(name, sites):
        return sites[known]
    raise BadInput(f"{quoted(name)} is unknown; the detectors are {', '.join(sorted(sites))}")
