"""Who owes a duty, and who acts."""

from collections.abc import Iterable
from functools import lru_cache, partial
from operator import not_
from typing import Literal

from pydantic import Field

from common.fields import Model
from common.names import find, fold, same
from common.text import Text, msg

Role = Literal[
    "detector",
    "station",
    "line_dispatcher",
    "regional_controller",
    "undertaking",
    "auditor",
    "admin",
    "traffic_system",
]

ROLE_TITLES = {
    "detector": msg("detector"),
    "station": msg("traffic controller"),
    "line_dispatcher": msg("line dispatcher"),
    "regional_controller": msg("regional controller"),
    "undertaking": msg("undertaking"),
    "auditor": msg("auditor"),
    "admin": msg("administrator"),
    "traffic_system": msg("traffic system"),
    "system": msg("system"),
    "signalling_dispatcher": msg("signalling dispatcher"),
    "consignments_office": msg("exceptional-consignments office"),
}


class Party(Model):
    """A post, an undertaking, a territory's desk, or an office with no name beside its role."""

    role: str
    name: str | None = None

    @property
    def key(self) -> str:
        return f"{self.role}:{fold(self.name)}" if self.name else self.role

    @property
    def title(self) -> Text:
        return _title(self.role, self.name)

    @property
    def superiors(self) -> list["Party"]:
        """Whom this party's overdue duties are escalated to, in turn."""
        if self.role in ("line_dispatcher", "regional_controller", "undertaking"):
            return [REGIONAL_CONTROLLER]
        return DISPATCHERS


@lru_cache(maxsize=2048)
def _title(role: str, name: str | None) -> Text:
    if name and role in DESK_ROLES:
        return Text(en="{role} ({name})", args={"role": ROLE_TITLES[role], "name": name})
    return Text(en="{name}", args={"name": name}) if name else ROLE_TITLES[role]


@lru_cache(maxsize=2048)
def party_of(role: str, name: str | None = None) -> Party:
    """A case names the same few parties at every step, so they are shared."""
    return Party(role=role, name=name)


station = partial(party_of, "station")


def stations(names: Iterable[str]) -> list[Party]:
    return [station(name) for name in dict.fromkeys(names)]


def desk(party: Party, territory: str | None) -> Party:
    """The dispatcher or regional controller of this territory. Any other party stays as it is."""
    unnamed = territory and not party.name and party.role in DESK_ROLES
    return party_of(party.role, territory) if unnamed else party


def distinct(parties: Iterable[Party]) -> list[Party]:
    return list({party.key: party for party in parties}.values())


LINE_DISPATCHER = Party(role="line_dispatcher")
REGIONAL_CONTROLLER = Party(role="regional_controller")
SIGNALLING_DISPATCHER = Party(role="signalling_dispatcher")
CONSIGNMENTS_OFFICE = Party(role="consignments_office")
DISPATCHERS = [LINE_DISPATCHER, REGIONAL_CONTROLLER]
# The roles whose work is divided by territory.
DESK_ROLES = ("line_dispatcher", "regional_controller")


class Actor(Model):
    """An account as it was when it acted."""

    name: str
    role: Role | Literal["system", "signalling_dispatcher", "consignments_office"]
    # Factories, since pydantic deep-copies a plain default for every entry that it parses.
    posts: list[str] = Field(default_factory=list)
    undertaking: str | None = None
    # None means all. They are left out then, so that older entries keep their hashes.
    territories: list[str] = Field(default_factory=list, exclude_if=not_)
    detectors: list[str] = Field(default_factory=list, exclude_if=not_)
    # Set for somebody with no account, who answers a message by its link or its reply code.
    via: Literal["link", "reply"] | None = Field(None, exclude_if=not_)

    @classmethod
    def of(cls, party: Party, name: str, via: Literal["link", "reply"]) -> "Actor":
        """Acts for this party and no other."""
        scope: dict[str, object] = {}
        if party.role == "undertaking":
            scope["undertaking"] = party.name
        elif party.name:
            scope["posts" if party.role == "station" else "territories"] = [party.name]
        return cls.model_validate({"name": name, "role": party.role, "via": via, **scope})

    @property
    def scope(self) -> list[str]:
        """What the account is limited to, whatever its role."""
        return [*self.posts, *self.territories, *self.detectors, *filter(None, [self.undertaking])]

    def speaks_for(self, detector: str) -> bool:
        return not self.detectors or find(detector, self.detectors) is not None

    def acts_for(self, party: Party) -> bool:
        if self.role != party.role:
            return False
        if self.role == "station":
            return find(party.name, self.posts) is not None
        return self.role != "undertaking" or same(party.name, self.undertaking)

    def works(self, party: Party) -> bool:
        """Whether its messages and duties are this account's. Any desk may still act for it."""
        limited = self.territories and party.name
        return self.acts_for(party) and not (limited and not find(party.name, self.territories))

    def among(self, parties: Iterable[Party]) -> list[Party]:
        role = self.role
        return [party for party in parties if party.role == role and self.acts_for(party)]

    @property
    def parties(self) -> list[Party]:
        if self.role == "station":
            return stations(self.posts)
        desks = [party_of(self.role, name) for name in self.territories]
        return desks or [party_of(self.role, self.undertaking)]


SYSTEM = Actor(name="wayside", role="system")
IMPORT = Actor(name="wayside import", role="system")
