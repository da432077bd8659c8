"""All the sites, lines and the network that apply together, made from the texts of their files."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property, lru_cache
from hashlib import sha256

from common.errors import BadInput
from common.parsing.files import parse_toml, validated
from common.text import Text, listed, msg
from rulebook.rules import loading
from rulebook.rules.line import PACKAGED_LINES, Line
from rulebook.rules.network import Network
from rulebook.rules.network_checks import disagreements
from rulebook.rules.site import Site

# What one file states: "site/ID", "line/ID" or "network".
Item = str
NETWORK: Item = "network"
Texts = dict[Item, str]

_SOURCE = "\0"


def parse(kind: str, text: str, source: object) -> Site | Line | Network:
    """`kind` is an item, or its first word."""
    try:
        return _parsed(kind.partition("/")[0], text)
    except BadInput as error:
        raise BadInput(str(error).replace(_SOURCE, str(source))) from None


@lru_cache(maxsize=4096)
def _parsed(kind: str, text: str) -> Site | Line | Network:
    content = parse_toml(text, _SOURCE)
    if kind == "line":
        return validated(Line, content, _SOURCE)
    return (loading.network_from if kind == NETWORK else loading.site_from)(content, _SOURCE)


@lru_cache(maxsize=4096)
def _on_network(site_text: str, network_text: str) -> Site:
    """Cached, since an approval builds all the sites twice while stop orders wait for it."""
    site, network = _parsed("site", site_text), _parsed(NETWORK, network_text)
    assert isinstance(site, Site) and isinstance(network, Network)
    return loading.on_network(site, network)


def item_of(kind: str, text: str, source: object) -> Item:
    rules = parse(kind, text, source)
    return NETWORK if isinstance(rules, Network) else f"{kind}/{rules.id}"


def say_the_same(one: str | None, other: str | None) -> bool:
    """Comments and layout do not count."""
    return one == other or bool(one and other and parse_toml(one, "") == parse_toml(other, ""))


def digest(texts: Mapping[Item, str | None]) -> str:
    return sha256(repr(sorted(texts.items())).encode()).hexdigest()


@cache
def packaged_texts() -> Texts:
    """Each of these files is named for its id."""
    paths = {f"line/{path.stem}": path for path in loading.toml_files(PACKAGED_LINES)}
    for path in loading.toml_files(loading.PACKAGED_SITES):
        paths[NETWORK if path.name == loading.NETWORK_FILE else f"site/{path.stem}"] = path
    return {item: path.read_text("utf-8") for item, path in paths.items()}


class RuleSet:
    def __init__(self, version: str, texts: Texts, origins: Mapping[Item, str] = {}) -> None:
        """`origins` has the change that each item came by. One that it lacks is packaged."""
        self.version, self.texts, self.origins = version, texts, origins
        parsed = {item: parse(item, text, item) for item, text in texts.items()}
        self.network = next((x for x in parsed.values() if isinstance(x, Network)), None)
        self.lines = {x.id: x for x in parsed.values() if isinstance(x, Line)}
        self.sites = {
            x.id: _on_network(texts[item], texts[NETWORK]) if self.network else x
            for item, x in parsed.items()
            if isinstance(x, Site)
        }

    @cached_property
    def stations(self) -> list[str]:
        """Those that a site or line gives something to do."""
        names = [name for site in self.sites.values() for name in site.stations]
        names += [name for line in self.lines.values() for name in line.staffed_stations]
        return list(dict.fromkeys(names))

    @cached_property
    def territories(self) -> list[str]:
        places = self.network.places.values() if self.network else ()
        return sorted({place.territory for place in places if place.territory})

    def contradictions(self) -> Iterator[str]:
        for id, site in self.sites.items():
            # A site that has its part of the network agrees with it.
            faults = disagreements(site, self.network) if self.network and not site.network else ()
            yield from (f"{id}: {fault}" for fault in faults)

    def network_warnings(self, only: str | None = None) -> list[Text]:
        """Of every detector, or of one."""
        lost, said = [], []
        for id, site in self.sites.items():
            if only not in (None, id):
                continue
            if not (site.network and site.network.find(id)):
                lost.append(id)
            elif absent := [name for name in site.stations if not site.network.find(name)]:
                text = msg("These stations of {id} are not on the network: {names}.")
                said.append(text.fill(id=id, names=listed(absent)))
        text = msg(
            "These detectors are NOT on the network, or it contradicts them, so their trains get "
            "no estimate: {ids}."
        )
        return [text.fill(ids=listed(lost)), *said] if lost else said
