"""What in the set-up would keep an alarm from a person."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from activities.adapters.gateway import Gateway
from activities.contacts import ANY_OTHER, Contact
from activities.directory import Directory
from common.names import find, fold
from common.text import Text, listed, moment, msg
from register import clock
from register.access import accounts
from register.cases import cases
from register.delivery.channel_state import channel_state
from register.tables.cases import cases as case_rows
from rulebook.advisories.settings import Silent
from rulebook.rules.site import Site
from states.core import parties
from states.core.parties import Actor
from wayside.auth import staffing
from wayside.auth.undertaking_names import nearly_the_same
from wayside.services.detectors.condition import STATES, Condition, conditions
from wayside.services.intake.mqtt import mqtt_intake
from wayside.services.people.roster_checks import roster_warnings
from wayside.settings import Settings
from wayside.web.console.detectors.detector_pages import UNTROUBLED

_NOT_SET_UP = msg("Not set up")
_ADAPTERS = {
    Gateway.name: msg("Signalling gateway"),
    "e-mail": msg("E-mail"),
    "webhook": msg("Webhooks"),
    "notify": msg("SMS, voice, push and chat (Apprise)"),
}


@dataclass
class PartState:
    """A detector or a channel."""

    name: Text
    state: Text
    trouble: bool = False
    detail: Text | None = None

    @property
    def warning(self) -> Text:
        return msg("{part}: {state}", part=self.name, state=self.state)


def without_account(db: Connection, contacts: list[Contact], stations: list[str]) -> list[Text]:
    return [*_unworked_posts(db, stations), *_undertakings(db, contacts)]


def _enabled(db: Connection) -> list[Actor]:
    return [actor for actor, disabled in accounts.everyone(db) if not disabled]


def _unworked_posts(db: Connection, stations: list[str]) -> Iterator[Text]:
    posts = staffing.unworked(db, stations)
    yield from (post.text for post in posts if post.waiting)
    if idle := [post.party.title for post in posts if not post.waiting]:
        yield msg("Nobody can sign in for these posts: {posts}.", posts=listed(idle))


def _undertakings(db: Connection, contacts: list[Contact]) -> Iterator[Text]:
    names = [actor.undertaking for actor in _enabled(db) if actor.undertaking]
    with_account = {fold(name) for name in names}
    names += [
        c.name for c in contacts if c.role == "undertaking" and c.name not in (None, ANY_OTHER)
    ]
    waiting = [name for name in _of_open_cases(db) if fold(name) not in with_account]
    if waiting:
        yield msg(
            "These undertakings have an open case and no account: {names}", names=listed(waiting)
        )
    for one, other in nearly_the_same([*waiting, *filter(None, names)]):
        text = msg("{one} and {other} are taken for two undertakings. Is one of them misspelt?")
        yield text.fill(one=one, other=other)


def _of_open_cases(db: Connection) -> Iterator[str]:
    """The column has the folded name, so one case of each undertaking is read for its spelling."""
    named = (~case_rows.c.closed, case_rows.c.undertaking.is_not(None))
    query = select(func.min(case_rows.c.id)).where(*named).group_by(case_rows.c.undertaking)
    for id in db.scalars(query.limit(100)).all():
        if (stored := cases.load(db, id)) and (name := stored.case.summary().undertaking):
            yield name


def unreached(
    db: Connection,
    directory: Directory | None,
    contacts: list[Contact],
    stations: list[str],
    has_links: bool,
) -> list[Text]:
    found = list(roster_warnings(directory, clock.now())) if directory else []
    if any(contact.has_channel for contact in contacts) and not has_links:
        found.append(msg("Messages have no link to answer by, since public_url is not set."))
    everyone = [*parties.DISPATCHERS, *parties.stations(stations)]
    everyone += [party for a in _enabled(db) if a.role == "undertaking" for party in a.parties]
    if directory and directory.all():
        phoned = [p.title for p in parties.distinct(everyone) if not directory.reaches(p)]
        text = msg("These have no channel in the contacts, and must be phoned: {names}.")
        found += [text.fill(names=listed(phoned))] if phoned else []
    named = [c.name for c in contacts if c.role == "station" and c.name and c.name != ANY_OTHER]
    if unknown := [name for name in named if not find(name, stations)]:
        text = msg("The contacts name stations that no site or line has: {names}.")
        found.append(text.fill(names=listed(unknown)))
    return found


def detectors(db: Connection, sites: Mapping[str, Site], rule: Silent) -> list[PartState]:
    def state_of(found: Condition) -> PartState:
        heard = msg("Last heard: {at}", at=moment(found.last_heard)) if found.last_heard else None
        return PartState(found.site.name, STATES[found.state], found.state not in UNTROUBLED, heard)

    return list(map(state_of, conditions(db, sites.values(), rule, clock.now())))


def channels(db: Connection, adapters: Container[str], settings: Settings) -> list[PartState]:
    found = [
        _channel(db, adapter, name) if adapter in adapters else PartState(name, _NOT_SET_UP)
        for adapter, name in _ADAPTERS.items()
    ]
    down = mqtt_intake.is_down(db, settings)
    state = msg("Not connected") if down else msg("Working") if settings.mqtt.host else _NOT_SET_UP
    return [*found, PartState(msg("MQTT broker"), state, down)]


def _channel(db: Connection, adapter: str, name: Text) -> PartState:
    state = channel_state(db, adapter, clock.now())
    sent = msg("Last delivered: {at}", at=moment(state.last_sent)) if state.last_sent else None
    if not state.failing_since:
        return PartState(name, msg("Working") if sent else msg("Nothing sent lately"), False, sent)
    text = msg("Failing since {at}. Deliveries waiting: {count}", count=state.failing)
    return PartState(name, text.fill(at=moment(state.failing_since)), True, sent)
