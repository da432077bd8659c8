"""Whom a link stands for, and when it has ended. Also inspectors' links, and revoking."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import Connection

from activities.directory import Directory
from common.fields import printable
from common.language import renderer
from common.text import Text, moment, msg
from register import clock
from register.cases import cases
from register.database import Database
from register.journals import journal
from register.people import links
from register.people.links import Link
from states.alarm.case import AlarmCase
from states.core.case import AnyCase
from states.core.common_reports import Acknowledged
from states.core.link_reports import NEEDS_AN_ACCOUNT
from states.core.parties import CONSIGNMENTS_OFFICE, DISPATCHERS, SIGNALLING_DISPATCHER, Actor, desk
from states.core.records import Entry
from wayside.auth import access
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal

MOST_INSPECTORS = 20
WRITES_PER_MINUTE = 60

UNKNOWN = msg("This link is not known. Check that it is whole.")
_CLOSED = msg("The case is closed, so this link has ended. Nothing more is asked of you.")
_REVOKED = msg("This link was revoked. Phone the control centre if you need a new one.")
_EXPIRED = msg("This link has expired. Use the newest message, or phone the control centre.")
_NOT_THEIRS = msg("This case is no longer yours, so this link has ended.")
# The `parent` of an inspector's link that was made with an account.
_BY_ACCOUNT = "account"
_BAD_NEWS = ("stop_missed", "inspected", "ready_withdrawn")
_REVOKERS = (*access.STAFF, "admin")
_LONGEST_NAME = 120


@dataclass(frozen=True)
class LinkState:
    link: Link
    # Why it no longer works.
    ended: Text | None


class LinkService:
    def __init__(
        self, database: Database, directory: Directory | None, valid_for: float, language: str
    ) -> None:
        self._database, self._directory = database, directory
        self._lasts, self._render = timedelta(seconds=valid_for), renderer(language)
        self._writes = RateLimit(WRITES_PER_MINUTE, 60)

    async def find(self, token: str) -> Link:
        """Raises a Refusal: 404 for an unknown link, and 410 for one that has ended."""

        def read(db: Connection) -> Link:
            if not (link := links.by_token(db, token)):
                raise Refusal(404, UNKNOWN)
            if ended := self.why_ended(db, link):
                raise Refusal(410, ended)
            return link

        if len(token) != links.TOKEN_LENGTH:
            raise Refusal(404, UNKNOWN)
        return await self._database.read(read)

    def why_ended(self, db: Connection, link: Link) -> Text | None:
        if not (stored := cases.load(db, link.case_id)):
            return UNKNOWN
        return self._why_ended(link, stored.case, links.of_case(db, link.case_id))

    def actor(
        self, link: Link, given: object = None, via: Literal["link", "reply"] = "link"
    ) -> Actor:
        """Its name says whose link it is, after the name that its user gave."""
        how = msg("link: {whose}") if via == "link" else msg("reply: {whose}")
        name = self._render(how.fill(whose=whose(link)))
        if given := " ".join(printable(str(given or "")).split())[:_LONGEST_NAME]:
            name = f"{given} ({name})"
        return Actor.of(link.party, name, via)

    def count_write(self, link: Link, report_type: object = None) -> None:
        if report_type not in _BAD_NEWS and not self._writes.allows(link.digest):
            raise Refusal(429, msg("Too many answers by this link. Wait a minute."))

    async def for_inspector(
        self, id: str, by: Actor, parent: Link | None, inspector: str, token: str
    ) -> Link:
        """With a token that was used before, it makes no second link."""
        access.require(by, "undertaking")
        if parent and parent.parent:
            raise Refusal(403, msg("An inspector's link cannot make another."))

        def make(db: Connection) -> Link:
            now = clock.now()
            if cases.get(db, id).state.closed_at:
                raise Refusal(409, msg("The case is closed."))
            if known := links.by_token(db, token):
                return known
            if sum(bool(link.parent) for link in links.of_case(db, id)) >= MOST_INSPECTORS:
                text = msg("A case may have at most {most} inspectors' links.")
                raise Refusal(409, text.fill(most=MOST_INSPECTORS))
            link = Link(
                digest=links.digest_of(token),
                case_id=id,
                role="undertaking",
                name=by.undertaking,
                address="",
                person=inspector,
                serial=0,
                parent=parent.digest if parent else _BY_ACCOUNT,
                reply=None,
                made_at=now,
                expires_at=now + self._lasts,
            )
            links.add(db, link)
            text = msg("A link was made for the inspector {name}, until {until}.", name=inspector)
            _note(db, link, by, text.fill(until=moment(link.expires_at)), "made", now)
            return link

        return await self._database.write(make)

    async def of_case(self, case: AnyCase) -> list[LinkState]:
        found = await self._database.read(links.of_case, case.state.id)
        return [LinkState(link, self._why_ended(link, case, found)) for link in found]

    async def revocable(self, case: AnyCase, by: Actor) -> list[Link]:
        found = await self.of_case(case) if by.role in _REVOKERS else []
        return [each.link for each in found if not each.ended]

    async def revoke(self, id: str, link_id: str, by: Actor) -> None:
        require_staff(by)

        def revoke(db: Connection) -> None:
            link = next((link for link in links.of_case(db, id) if link.id == link_id), None)
            if not link:
                raise Refusal(404, msg("This case has no such link."))
            if not self.why_ended(db, link):
                links.revoke(db, link, now := clock.now())
                text = msg("A link was revoked: {whose}.", whose=whose(link))
                _note(db, link, by, text, "revoked", now)

        await self._database.write(revoke)

    def _why_ended(self, link: Link, case: AnyCase, of_case: list[Link]) -> Text | None:
        if link.revoked_at:
            return _REVOKED
        sent = next((other for other in of_case if other.digest == link.parent), link)
        if not (_has_a_part(link, case) or case.state.closed_at) or not self._is_listed(sent):
            return _NOT_THEIRS
        if case.state.closed_at:
            return _CLOSED
        return None if link.is_valid(clock.now()) else _EXPIRED

    def _is_listed(self, link: Link) -> bool:
        """A wrong number that is corrected in the contacts loses its links."""
        contacts = self._directory.of(link.party) if self._directory else []
        return bool(link.parent) or any(link.address in contact.recipients for contact in contacts)


def require_staff(actor: Actor) -> None:
    if actor.via:
        raise Refusal(403, NEEDS_AN_ACCOUNT)
    access.require(actor, *_REVOKERS)


def whose(link: Link) -> Text:
    """The address is shortened, since an undertaking reads the journal too."""
    address, (name, at, domain) = link.address, link.address.partition("@")
    if at:
        address = f"{name[:2]}…@{domain}"
    elif address.lstrip("+").isdecimal():
        address = f"…{address[-4:]}"
    holder = msg("inspector {name}", name=str(link.person)) if link.parent else link.person
    return Text(en="{party}, {holder}").fill(party=link.party.title, holder=holder or address)


def _has_a_part(link: Link, case: AnyCase) -> bool:
    if link.role == "undertaking":
        return isinstance(case, AlarmCase) and case.undertaking.key == link.party.key
    state = case.state
    parties = [*Acknowledged.reporters(case), SIGNALLING_DISPATCHER, CONSIGNMENTS_OFFICE]
    for territory in (state.territory, state.offered_to, *state.also_told):
        parties += [desk(party, territory) for party in DISPATCHERS]
    return any(party.key == link.party.key for party in parties)


def _note(db: Connection, link: Link, by: Actor, text: Text, what: str, now: datetime) -> None:
    data = {"link": link.id, "change": what, "to": link.party.key}
    journal.append(db, link.case_id, [Entry(at=now, kind="link", text=text, actor=by, data=data)])
