"""Checks a new account, for the command line and the console."""

from pydantic import Field

from common.fields import Model, Name
from common.parsing.files import validated
from states.core.parties import Actor, Role


class _NewAccount(Model):
    name: Name
    role: Role
    posts: list[Name] = Field([], max_length=1000)
    undertaking: Name | None = None
    territories: list[Name] = Field([], max_length=1000)
    detectors: list[Name] = Field([], max_length=1000)


def new_actor(name: str, role: str, source: str = "account", **scope: object) -> Actor:
    given = {"name": name, "role": role.lower()} | {k: v for k, v in scope.items() if v}
    return Actor(**validated(_NewAccount, given, source).model_dump())
