"""For a card: who has not answered, who was tried there, and whose number to call."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from activities.delivery import DeliveryService
from register.delivery import tried
from states.core.case import AnyCase
from states.core.parties import Actor, Party
from wayside.auth import access


class TriedPerson(NamedTuple):
    who: str
    at: datetime
    arrived: bool


class SilentParty(NamedTuple):
    party: Party
    attempts: list[TriedPerson]
    # Each number with its person.
    phones: dict[str, str | None]


def silent_parties(
    db: Connection, members: list[AnyCase], actor: Actor, delivery: DeliveryService
) -> list[SilentParty]:
    silent = {
        party.key: party
        for case in members
        for party in case.state.alerted.values()
        if not actor.acts_for(party)
    }
    contacts = delivery.directory
    if not (silent and actor.role in access.STAFF and contacts and contacts.all()):
        return []
    attempts: dict[str, dict[str, TriedPerson]] = {}
    for each in tried.in_cases(db, [case.state.id for case in members]):
        who = delivery.person_at(each.party, each.channel) or each.channel.partition(" ")[2]
        of_party = attempts.setdefault(each.party.key, {})
        # A person with several channels was reached if one of them worked.
        if each.arrived or who not in of_party:
            of_party[who] = TriedPerson(who, each.at, each.arrived)
    return [
        SilentParty(party, list(attempts[key].values()), contacts.people_by_phone(party))
        for key, party in silent.items()
        if key in attempts
    ]
