"""Who would be told of an alarm, and by which channel."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from cachetools import cached
from sqlalchemy import Connection

from activities.contacts import Contact
from activities.directory import Directory
from common.fields import DIRECTIONS, Direction
from common.text import Text, msg
from rulebook.plans.wording import where
from rulebook.rules.site import Site
from rulebook.rules.territories import territory_of
from states.core.parties import DISPATCHERS, Party, desk, distinct, station, stations
from wayside.auth import staffing


@dataclass(frozen=True)
class Reached:
    party: Party
    # Those who can sign in for it, or have a token.
    accounts: list[str]
    # In the order in which they are tried now.
    contacts: list[Contact]

    @property
    def reached(self) -> bool:
        """`task_list` says that somebody watches the console, which takes an account."""
        return bool(self.accounts) or any(contact.has_channel for contact in self.contacts)

    @property
    def phones(self) -> list[str]:
        return [contact.phone for contact in self.contacts if contact.phone]


@dataclass(frozen=True)
class ReachedDuty:
    # "report", "stop" or "escalation".
    kind: str
    text: Text
    # Any one of them can do it.
    told: list[Reached]


class Reach:
    def __init__(self, db: Connection, directory: Directory) -> None:
        self._usable, self._directory = staffing.usable_accounts(db), directory
        self.of = cached({}, key=lambda party: party.key)(self._of)

    def _of(self, party: Party) -> Reached:
        own = [actor for actor in self._usable if actor.works(party)]
        # A territory that nobody works falls to all.
        own = own or [actor for actor in self._usable if actor.acts_for(party)]
        contacts = self._directory.on_duty(party) or self._directory.of(party)
        return Reached(party, [actor.name for actor in own], contacts)

    def of_site(self, site: Site) -> Iterator[tuple[str, Direction, list[ReachedDuty]]]:
        for level, way in product(site.by_rank(site.levels), DIRECTIONS):
            yield level, way, list(self._steps(site, level, way))

    def _steps(self, site: Site, level: str, way: Direction) -> Iterator[ReachedDuty]:
        (point,) = site.reporting_points(way)
        yield ReachedDuty("report", msg("Reporting point"), [self.of(station(point))])
        rungs = site.ladder(level, way).rungs if site.levels[level].stop else []
        for rung in rungs:
            for place in rung.places:
                parties = stations([rung.worked_by.get(place, place), *rung.ordered_by])
                text = msg("Stop {where}", where=where(rung.model_copy(update={"places": [place]})))
                yield ReachedDuty("stop", text, list(map(self.of, parties)))
        places = [place for rung in rungs for place in rung.places] or [point]
        territories = [name for place in places if (name := territory_of(site, place))] or [""]
        for party in distinct(desk(party, name) for party in DISPATCHERS for name in territories):
            yield ReachedDuty("escalation", msg("Told, and escalated to"), [self.of(party)])
