"""The menu. A role's first entry is its home."""

from collections.abc import Iterable
from typing import NamedTuple

from common.text import Text, msg
from rulebook.rules.site import Site
from states.core.parties import Actor
from wayside.auth.access import READERS, STAFF, may_raise


class MenuItem(NamedTuple):
    path: str
    title: Text
    roles: tuple[str, ...]


MENU = [
    MenuItem("/", msg("Board"), (*READERS, "undertaking")),
    MenuItem("/raise", msg("Raise an alarm"), STAFF),
    MenuItem("/lines", msg("Branch line"), READERS),
    MenuItem("/search", msg("Search"), (*READERS, "undertaking")),
    MenuItem("/books", msg("Logbooks"), READERS),
    MenuItem("/handover", msg("Shift handover"), READERS),
    MenuItem("/detectors", msg("Detectors"), READERS),
    MenuItem("/wagons", msg("Wagons"), ("undertaking",)),
    MenuItem("/review", msg("Review"), ("auditor",)),
    MenuItem("/reports", msg("Period reports"), ("auditor", "regional_controller")),
    MenuItem("/accounts", msg("Set-up"), ("admin",)),
    MenuItem("/search", msg("Search"), ("admin",)),
    MenuItem("/rules", msg("Rules"), ("auditor", "admin")),
]


def menu_for(actor: Actor | None) -> list[MenuItem]:
    return [item for item in MENU if actor and actor.role in item.roles]


def useful_menu(actor: Actor, sites: Iterable[Site]) -> list[MenuItem]:
    """A post with no detector has no alarm to raise."""
    raises = any(may_raise(actor, site) for site in sites)
    return [item for item in menu_for(actor) if raises or item.path != "/raise"]
