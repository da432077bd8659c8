"""What the commands that need no server read: a named file and the sites."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from common.errors import BadInput, quoted
from common.names import find
from rulebook.rules.loading import load_sites
from rulebook.rules.site import Site
from wayside.locations import DEFAULT_DATA, FILE_NAME, usual_sites

STANDARD_INPUT = "-"
_VARIABLES = {"WAYSIDE_SITES", "WAYSIDE_DATA", "WAYSIDE_TIME_ZONE", "WAYSIDE_PACKAGED_SITES"}


def source_name(file: str) -> str:
    return "standard input" if file == STANDARD_INPUT else file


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


def own_folder(folder: Path | None, data: Path | None) -> Path | None:
    has_file = any((place / FILE_NAME).is_file() for place in (Path(), data or DEFAULT_DATA))
    if not has_file and not _VARIABLES & set(map(str.upper, os.environ)):
        return folder or usual_sites(data or DEFAULT_DATA)
    from wayside.settings import load_settings  # Slow to import, so only where one could apply.

    own = load_settings(data).own_sites
    return folder or own


def sites_in_use(folder: Path | None, data: Path | None) -> dict[str, Site]:
    return load_sites(own_folder(folder, data))


def site_named(name: str, sites: Mapping[str, Site]) -> Site:
    if known := find(name, sites):
        return sites[known]
    raise BadInput(f"{quoted(name)} is unknown; the detectors are {', '.join(sorted(sites))}")
