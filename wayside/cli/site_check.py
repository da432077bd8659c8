"""`wayside sites check`: prints what is wrong with site and network files."""

import sys
from contextlib import suppress
from pathlib import Path

from common.errors import BadInput
from common.fields import printable
from common.parsing.files import read_toml, refuse_faults
from rulebook.authoring.limit_checks import holes, remarks
from rulebook.authoring.site_examples import examples_in, failures
from rulebook.rules.loading import (
    PACKAGED_SITES,
    is_network_file,
    load_network,
    load_site,
    network_in_use,
    site_files,
)
from rulebook.rules.network_checks import disagreements
from wayside.services.rules.files import RuleFolders


def are_sound(path: Path | None, usual: RuleFolders) -> bool:
    """Without a path, all the files in use."""
    packaged = site_files(PACKAGED_SITES) if usual.with_packaged else []
    folder = usual.sites if path is None else path if path.is_dir() else path.parent
    if path is None:
        groups = [packaged, site_files(folder) if folder else []]
    elif not path.exists():
        raise BadInput(f"{path}: no such file or folder")
    elif path.is_dir():
        groups = [site_files(path)]
    else:
        groups = [[] if is_network_file(path) else [path]]
    network = network_in_use(folder)
    own_network = network.parent != PACKAGED_SITES
    if not (any(groups) or own_network):
        raise BadInput(f"{path}: no .toml file in this folder")
    faulty = sum(_check(files) for files in groups)
    files = [*packaged, *(file for files in groups for file in files)]
    return _network_is_sound(network, files, quietly=not own_network) and not faulty


def _network_is_sound(path: Path, site_paths: list[Path], quietly: bool) -> bool:
    """Prints the network file's faults, and where it contradicts a site."""
    sites = {}
    for site_path in site_paths:
        with suppress(BadInput):
            site = load_site(site_path)
            sites[site.id] = site
    try:
        network = load_network(path)
        faults = [f"{id}: {f}" for id, site in sites.items() for f in disagreements(site, network)]
        refuse_faults(path, faults)
    except BadInput as error:
        print(printable(str(error)))
        return False
    if not quietly:
        print(printable(f"{path}: the network is sound"))
    for site in sites.values():
        if absent := [name for name in (site.id, *site.stations) if not network.find(name)]:
            loss = "" if network.find(site.id) else ". WARNING: its trains get NO ESTIMATE"
            said = f"{path}: {site.id}: not on the network: {', '.join(absent)}{loss}"
            print(printable(said), file=sys.stderr if quietly else sys.stdout)
    return True


def _check(files: list[Path]) -> int:
    """Prints a verdict for each file of one folder, and counts the faulty ones."""
    sound: dict[str, Path] = {}
    for path in files:
        try:
            name = (site := load_site(path)).id
            if name in sound:
                raise BadInput(f"{path}: {sound[name].name} also has the id {name}")
            for remark in remarks(site):
                print(printable(f"{path}: note: {remark}"))
            examples = examples_in(read_toml(path), path)
            refuse_faults(path, [*holes(site), *failures(examples, site)])
        except BadInput as error:
            print(printable(str(error)))
        else:
            sound[name] = path
            passed = f"; examples passed: {len(examples)}" if examples else ""
            print(printable(f"{path}: {name} is sound{passed}"))
    return len(files) - len(sound)
