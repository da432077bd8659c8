"""The menu. A role's first entry is its home."""

from collections.abc import Iterable
from typing import NamedTuple

from common.text import Text, msg
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.auth.access import READERS, STAFF, may_raise


class Link(NamedTuple):
    path: str
    title: Text
    roles: tuple[str, ...]


MENU = [
    Link("/", msg("Board"), (*READERS, "undertaking")),
    Link("/raise", msg("Raise an alarm"), STAFF),
    Link("/lines", msg("Branch line"), READERS),
    Link("/search", msg("Search"), (*READERS, "undertaking")),
    Link("/books", msg("Logbooks"), READERS),
    Link("/handover", msg("Shift handover"), READERS),
    Link("/detectors", msg("Detectors"), READERS),
    Link("/wagons", msg("Wagons"), ("undertaking",)),
    Link("/review", msg("Review"), ("auditor",)),
    Link("/reports", msg("Period reports"), ("auditor", "regional_controller")),
    Link("/accounts", msg("Set-up"), ("admin",)),
    Link("/search", msg("Search"), ("admin",)),
    Link("/rules", msg("Rules"), ("auditor", "admin")),
]


def menu_for(actor: Actor | None) -> list[Link]:
    return [link for link in MENU if actor and actor.role in link.roles]


def useful_menu(actor: Actor, sites: Iterable[Site]) -> list[Link]:
    """A post with no detector has no alarm to raise."""
    raises = any(may_raise(actor, site) for site in sites)
    return [link for link in menu_for(actor) if raises or link.path != "/raise"]
