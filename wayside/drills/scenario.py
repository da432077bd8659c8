"""A scenario as its TOML file states it. docs/administrator/drills.md describes the format."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from common.errors import BadInput, quoted
from common.fields import Model, Name, Prose
from common.names import find
from common.parsing.files import read_toml, validated
from states.core.parties import Role

PACKAGED = Path(__file__).parent / "scenarios"
# Nothing that names a database, an engine or an adapter.
OWN_SETTINGS = ("deadlines", "advisories")

_PLACEHOLDER = re.compile(r"\{(?:now(?:([+-]\d{1,5})([smhd]))?|(\w+))\}")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}

ApiPath = Annotated[str, Field(pattern=r"^/api/\S+$")]


class Account(Model):
    role: Role
    posts: list[Name] = []
    undertaking: Name | None = None


class DrillStep(Model):
    """Narration, a request, or both. A `get` is repeated until what it expects is so."""

    say: Prose | None = None
    who: Name | None = None
    post: ApiPath | None = None
    get: ApiPath | None = None
    body: dict[str, Any] = {}
    # Unset means any success.
    status: int | None = Field(None, ge=200, le=599)
    # The kind of a journal entry that the answer must hold.
    until: Name | None = None
    # By a path into the answer, such as "cases.0.state".
    expect: dict[str, Any] = {}
    save: dict[str, str] = {}
    # Seconds to wait for a `get`.
    within: float = Field(60, gt=0, le=3600)
    # In practice, this step and all after it are left to the trainees.
    trainee: bool = False

    @model_validator(mode="after")
    def _is_one_request(self) -> Self:
        if self.post and self.get:
            raise ValueError("has both post and get")
        if bool(self.post or self.get) != bool(self.who):
            raise ValueError("who goes with post or get")
        if not self.who and self.model_fields_set - {"say", "trainee"}:
            raise ValueError("needs who, and post or get")
        return self


class Scenario(Model):
    format: Literal[1]
    title: Name
    about: Prose
    # Site files beside the packaged ones, relative to the scenario's file.
    sites: list[Path] = []
    settings: dict[str, dict[str, Any]] = {}
    accounts: dict[Name, Account] = Field(min_length=1, max_length=50)
    steps: list[DrillStep] = Field(min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if others := set(self.settings) - set(OWN_SETTINGS):
            raise ValueError(f"settings: a drill may not set {', '.join(sorted(others))}")
        saved = {""}
        for number, step in enumerate(self.steps, start=1):
            if step.who and step.who not in self.accounts:
                raise ValueError(f"steps[{number}].who: {step.who} is not among the accounts")
            used = {name for *_, name in _PLACEHOLDER.findall(step.model_dump_json())}
            if unknown := used - saved:
                raise ValueError(f"steps[{number}]: no earlier step saves {min(unknown)}")
            saved |= set(step.save)
        return self


def load_scenario(path: Path) -> Scenario:
    scenario = validated(Scenario, read_toml(path), path)
    return scenario.model_copy(update={"sites": [path.parent / site for site in scenario.sites]})


def packaged() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PACKAGED.glob("*.toml"))}


def scenario_named(name: str) -> Scenario:
    """A packaged scenario, or a file."""
    if known := find(name, packaged()):
        return load_scenario(packaged()[known])
    if name.lower().endswith(".toml"):
        return load_scenario(Path(name))
    raise BadInput(f"{quoted(name)} is not a .toml file, nor one of {', '.join(packaged())}")


def filled(value: Any, saved: dict[str, str], now: datetime) -> Any:
    """With `{now}`, `{now-20m}` and each saved `{name}` put in, at any depth."""

    def spell(found: re.Match[str]) -> str:
        amount, unit, name = found.groups()
        if name:
            return saved[name]
        later = timedelta(seconds=int(amount) * _SECONDS[unit] if amount else 0)
        return (now + later).isoformat(timespec="milliseconds").replace("+00:00", "Z")

    if isinstance(value, dict):
        return {key: filled(item, saved, now) for key, item in value.items()}
    if isinstance(value, list):
        return [filled(item, saved, now) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return _PLACEHOLDER.sub(spell, value) if isinstance(value, str) else value
