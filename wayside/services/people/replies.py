"""A reply by SMS or keypad acknowledges, if it has the code and comes from the right number."""

import logging
import re

from sqlalchemy import Connection

from common.fields import printable
from common.phones import international
from common.text import msg
from register.database import Database
from register.people import links
from register.people.links import LONGEST_CODE, SHORTEST_CODE, Link
from wayside.auth.rate_limit import RateLimit
from wayside.refusals import Refusal
from wayside.services.cases.case_service import CaseService
from wayside.services.people.links import LinkService

log = logging.getLogger(__name__)

REPLIES_PER_MINUTE = 30
_CODE = re.compile(rf"(?<![0-9])[0-9]{{{SHORTEST_CODE},{LONGEST_CODE}}}(?![0-9])")
_MOST_CODES, _LONGEST_NOTE = 10, 2000
# More letters than "OK" or "igen" beside the code may be news, and are kept as a note.
_LETTERS_OF_A_YES = 4


class Replies:
    def __init__(self, database: Database, cases: CaseService, link_service: LinkService) -> None:
        self._database, self._cases, self._links = database, cases, link_service
        self._rate = RateLimit(REPLIES_PER_MINUTE, 60)

    async def take(self, sender: str, text: str) -> list[str]:
        """The cases that it acknowledged."""
        phone = international(sender)
        if not self._rate.allows(phone):
            raise Refusal(429, msg("Too many replies from this number. Wait a minute."))
        acknowledged = []
        for link in await self._database.read(self._answered, phone, text):
            actor = self._links.actor(link, via="reply")
            reports: list[dict[str, str]] = [{"type": "acknowledged"}]
            if sum(map(str.isalpha, text)) > _LETTERS_OF_A_YES:
                reports.insert(0, {"type": "note", "text": printable(text)[:_LONGEST_NOTE]})
            try:
                for report in reports:
                    await self._cases.report(link.case_id, actor, report)
            except Refusal as refusal:
                # The gateway sends a reply again only after a fault of the server's.
                if refusal.status >= 500:
                    raise
            else:
                acknowledged.append(link.case_id)
        if not acknowledged:
            log.warning("A reply from a number ending in %r acknowledged nothing", phone[-4:])
        return acknowledged

    def _answered(self, db: Connection, phone: str, text: str) -> list[Link]:
        # A code that was read aloud may be typed with spaces.
        codes = _CODE.findall(text) or _CODE.findall("".join(text.split()))
        found = (
            link
            for code in list(dict.fromkeys(codes))[:_MOST_CODES]
            for link in links.by_reply(db, phone, code)
        )
        return [link for link in found if not self._links.why_ended(db, link)]
