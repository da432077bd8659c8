"""The account of someone whom the provider vouches for, with the rights of their groups."""

import logging

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection

from common.errors import BadInput
from common.fields import Name
from common.text import msg
from register.access import identities, sessions
from states.core.parties import SYSTEM, Actor
from wayside.auth import account_changes
from wayside.auth.sso_settings import SsoSettings
from wayside.auth.sso_sign_in import Json, claim
from wayside.refusals import Refusal

log = logging.getLogger(__name__)

_NAME: TypeAdapter[str] = TypeAdapter(Name)


def admit(db: Connection, settings: SsoSettings, claims: Json) -> Actor | None:
    """Makes or updates the account. None if no group gives it a role; it is then signed out."""
    issuer, subject = str(settings.issuer), str(claims["sub"])
    if claim(claims, settings.groups_claim) is None:
        # That says nothing of their rights, so their account and sessions stay as they are.
        log.error(
            "Single sign-on refused %.80r: the provider sent no claim %r. Entra leaves it out for "
            "a member of over 200 groups; have it send only those assigned to the application.",
            claim(claims, settings.name_claim) or subject,
            settings.groups_claim,
        )
        text = msg("The provider did not say which groups you are in. Tell the administrator.")
        raise Refusal(403, text)
    known = identities.account_of(db, issuer, subject)
    actor = _with_rights(known.name if known else _name(settings, claims), settings, claims)
    if known and identities.is_disabled(db, known.name):
        raise Refusal(403, msg("The account {name} is disabled.", name=known.name))
    if known and actor:
        account_changes.change(db, SYSTEM, actor)
    elif known:
        log.warning("%s is in no group with a role any more, and is signed out", known.name)
        sessions.end_all(db, known.name)
    elif actor:
        _add(db, actor)
        identities.link(db, issuer, subject, actor.name)
    return actor


def _add(db: Connection, actor: Actor) -> None:
    """Never links an existing account, since at many providers a person can choose any name."""
    try:
        account_changes.add(db, SYSTEM, actor)
    except BadInput:
        text = msg("The name {name} belongs to another account here. Tell the administrator.")
        raise Refusal(409, text.fill(name=actor.name)) from None


def _name(settings: SsoSettings, claims: Json) -> str:
    try:
        return _NAME.validate_python(claim(claims, settings.name_claim))
    except ValidationError:
        text = msg("The provider gave no usable name in {claim}. Tell the administrator.")
        raise Refusal(403, text.fill(claim=settings.name_claim)) from None


def _with_rights(name: str, settings: SsoSettings, claims: Json) -> Actor | None:
    """The first group in the settings gives the role. Posts and territories add up."""
    given = claim(claims, settings.groups_claim)
    member_of = given if isinstance(given, list) else [given]
    granted = [rights for group, rights in settings.groups.items() if group in member_of]
    if not granted:
        return None
    first = granted[0]
    granted = [rights for rights in granted if rights.role == first.role]
    posts = dict.fromkeys(post for rights in granted for post in rights.posts)
    territories = dict.fromkeys(name for rights in granted for name in rights.territories)
    return Actor(
        name=name,
        role=first.role,
        posts=list(posts),
        undertaking=first.undertaking,
        territories=list(territories) if all(rights.territories for rights in granted) else [],
    )
