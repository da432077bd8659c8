"""What the doctor and the Set-up page say of the roster, before it matters."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from activities.contacts import Contact
from activities.directory import Directory
from common.text import Text, joined, listed, moment, msg, verbatim
from states.core.parties import ROLE_TITLES

LOOK_AHEAD = timedelta(days=7)


def post_title(contact: Contact) -> Text:
    return joined([ROLE_TITLES[contact.role], *map(verbatim, filter(None, [contact.name]))], ": ")


def roster_warnings(directory: Directory, now: datetime) -> Iterator[Text]:
    if not (roster := directory.roster):
        return
    posts: dict[str, list[Contact]] = {}
    for contact in directory.all():
        if contact.person:
            posts.setdefault(contact.key, []).append(contact)
    for contacts in posts.values():
        people = {str(contact.person) for contact in contacts}
        if gaps := list(roster.gaps(people, now, now + LOOK_AHEAD)):
            yield msg(
                "The roster has a gap for {post} from {start} to {end}, so all its people would "
                "be told at once. Gaps in the next {days} days: {count}.",
                post=post_title(contacts[0]),
                start=moment(gaps[0][0]),
                end=moment(gaps[0][1]),
                days=LOOK_AHEAD.days,
                count=len(gaps),
            )
    if unknown := directory.unknown_in_roster():
        yield msg("The roster names people who are no contact: {names}.", names=listed(unknown))
