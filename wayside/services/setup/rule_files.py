"""Loads the site, network and line files for a server, which one faulty file must not stop."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from common.errors import BadInput
from common.last_good import FaultyFile, load_or_last_good
from rulebook.rules import loading
from rulebook.rules.line import Line, load_line, load_lines
from rulebook.rules.network import Network
from rulebook.rules.site import Site
from wayside.locations import last_good_copies
from wayside.settings import Settings

T = TypeVar("T", Site, Line)


class RuleFiles:
    def __init__(self, settings: Settings, keep_copies: bool = False) -> None:
        """Only a server keeps copies: a command may run as another user."""
        self._copies, self._keep = last_good_copies(settings.data), keep_copies
        self.faulty: list[FaultyFile] = []
        sites: dict[str, Site] = loading.load_folder(loading.PACKAGED_SITES)
        sites |= self._folder(settings.own_sites, "sites", loading.load_site)
        self.network = self._network(settings.own_sites)
        self.sites = {id: loading.on_network(site, self.network) for id, site in sites.items()}
        self.lines = load_lines() | self._folder(settings.own_lines, "lines", load_line)

    @property
    def stations(self) -> list[str]:
        of_sites = (name for site in self.sites.values() for name in site.stations)
        return [
            *of_sites,
            *(name for line in self.lines.values() for name in line.staffed_stations),
        ]

    def _folder(self, folder: Path | None, kind: str, load: Callable[[Path], T]) -> dict[str, T]:
        loaded: dict[str, T] = {}
        copies = self._copies / kind

        def load_unless_twin(path: Path) -> T:
            if (content := load(path)).id in loaded:
                raise BadInput(f"{path}: another file in this folder also has the id {content.id}")
            return content

        paths = loading.site_files(folder) if folder else []
        # Of two files with one id, the one that was in use before stays in use.
        for path in sorted(paths, key=lambda path: not (copies / path.name).exists()):
            content, fault = load_or_last_good(path, copies, load_unless_twin, self._keep)
            self.faulty += [fault] if fault else []
            if content:
                loaded[content.id] = content
        return loaded

    def _network(self, folder: Path | None) -> Network:
        path, packaged = loading.network_in_use(folder), loading.network_in_use(None)
        if path == packaged:
            return loading.load_network(packaged)
        copies = self._copies / "sites"
        own, fault = load_or_last_good(path, copies, loading.load_network, self._keep)
        self.faulty += [fault] if fault else []
        return own or loading.load_network(packaged)
