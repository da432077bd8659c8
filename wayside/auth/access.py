"""Who may see and raise what. Who may report what is each report's own rule."""

from dataclasses import replace

from common.names import same
from common.text import Text, msg
from register.cases.cases import Stored
from register.cases.search import Criteria
from rulebook.rules.site import Site
from states.core.parties import DISPATCHERS, ROLE_TITLES, Actor, stations
from wayside.refusals import Refusal

STAFF = ("station", "line_dispatcher", "regional_controller")
READERS = (*STAFF, "auditor")
MACHINES = ("detector", "traffic_system")


def require(actor: Actor, *roles: str) -> None:
    if actor.role not in roles:
        raise Refusal(403, msg("The role {role} may not do this.", role=_named(actor.role)))


def _named(role: str) -> Text:
    """A program's author reads the role's name in English, and an operator its title."""
    return Text(en="{name}", hu="{title}", args={"name": role, "title": ROLE_TITLES[role]})


def may_read(actor: Actor, stored: Stored) -> bool:
    if actor.role == "undertaking":
        return same(stored.case.summary().undertaking, actor.undertaking)
    if actor.role == "detector":
        return stored.raised_by == actor.name
    return actor.role != "traffic_system"


def narrowed(criteria: Criteria, actor: Actor) -> Criteria:
    """The criteria, limited to what `may_read` allows."""
    if actor.role == "undertaking":
        return replace(criteria, undertaking=actor.undertaking)
    return replace(criteria, raised_by=actor.name) if actor.role in MACHINES else criteria


def may_raise(actor: Actor, site: Site) -> bool:
    by_hand = actor.among([*stations(site.stations), *DISPATCHERS])
    return (actor.role in ("detector", "system") and actor.speaks_for(site.id)) or bool(by_hand)
