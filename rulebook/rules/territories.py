"""In which dispatcher's territory a place lies."""

from rulebook.rules.site import Site


def territory_of(site: Site, place: str) -> str | None:
    """Its own, or else that of the station that works it."""
    if not site.network:
        return None
    found = site.network.place(place)
    return found.territory or site.network.place(found.worked_by or place).territory
