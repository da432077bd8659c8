"""Loading the packaged site files and a user's own."""

import tomllib
from pathlib import Path
from typing import Any

from common.errors import BadInput
from common.parsing.files import read_toml, refuse_faults, validated
from rulebook.rules.network import Network
from rulebook.rules.network_checks import disagreements, network_faults
from rulebook.rules.site import Site
from rulebook.rules.site_checks import faults_of

PACKAGED_SITES = Path(__file__).parents[1] / "sites"
NETWORK_FILE = "network.toml"
NEW_SITE = Path(__file__).parents[1] / "new_site.toml"
_COMMON = tomllib.loads((Path(__file__).parents[1] / "common.toml").read_text("utf-8"))


def load_site(path: Path) -> Site:
    return site_from(read_toml(path), path)


def site_from(content: dict[str, Any], source: object) -> Site:
    # They are for `sites check`, and no part of the rules that a case keeps.
    content.pop("examples", None)
    own = content.get("general", {})
    if isinstance(own, dict):
        content["general"] = _COMMON["general"] | own
    site = validated(Site, content, source)
    refuse_faults(source, list(faults_of(site)))
    return site


def load_sites() -> dict[str, Site]:
    """The packaged ones by id. Those that a server uses are in its `RuleSet`."""
    network = load_network(PACKAGED_SITES / NETWORK_FILE)
    sites = map(load_site, site_files(PACKAGED_SITES))
    return {site.id: on_network(site, network) for site in sites}


def load_network(path: Path) -> Network:
    return network_from(read_toml(path), path)


def network_from(content: dict[str, Any], source: object) -> Network:
    network = validated(Network, content, source)
    refuse_faults(source, list(network_faults(network)))
    return network


def network_in_use(own_folder: Path | None) -> Path:
    """A network file in the user's folder replaces the packaged one whole."""
    own = filter(is_network_file, toml_files(own_folder)) if own_folder else iter(())
    return next(own, PACKAGED_SITES / NETWORK_FILE)


def is_network_file(path: Path) -> bool:
    """A site file may have the same name; it is told apart by its id."""
    try:
        return path.name.lower() == NETWORK_FILE and "id" not in read_toml(path)
    except BadInput:
        return True


def on_network(site: Site, network: Network) -> Site:
    """A network that contradicts the site is left out, and the dispatcher is asked instead."""
    part = None if any(disagreements(site, network)) else network.around([site.id, *site.stations])
    return site.model_copy(update={"network": part})


def site_files(folder: Path) -> list[Path]:
    return [path for path in toml_files(folder) if not is_network_file(path)]


def toml_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise BadInput(f"{folder}: no such folder of site files")
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise BadInput(f"{folder}: {error.strerror}") from error
    return [p for p in paths if p.suffix.lower() == ".toml" and not p.name.startswith(".")]
