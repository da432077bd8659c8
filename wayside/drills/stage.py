"""Gives a scenario a server of its own, which shares nothing with a real one."""

import secrets
import shutil
import signal
import sys
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from textwrap import shorten

import httpx

from common.errors import BadInput
from common.parsing.files import validated
from register.access import accounts, sessions
from register.database import Database
from rulebook.rules.loading import load_site
from rulebook.rules.site import Site
from states.alarm.state import AlarmRules
from wayside import server
from wayside.auth import passwords
from wayside.auth.accounts import new_actor
from wayside.drills.player import Departure, Player, narrate
from wayside.drills.scenario import Scenario
from wayside.locations import FILE_NAME
from wayside.services.container import Services
from wayside.services.rules.in_force import Following
from wayside.settings import Settings
from wayside.settings_sources import load_settings
from wayside.storage import make_folder, open_register

# What goes on after the last step, while the server stays up.
Sequel = Callable[[], Awaitable[None]]


@dataclass
class Staging:
    # A new or empty folder that is kept afterwards; None means a temporary one.
    keep: Path | None = None
    host: str = "127.0.0.1"
    port: int = 0
    # Go on serving after the last step.
    stay: bool = False
    # Stop before the first step marked `trainee`, and go on serving.
    practice: bool = False
    # Seconds before each piece of narration.
    pause: float = 0


@dataclass
class Stage:
    """A drill's server, once it is ready."""

    database: Database
    sites: Mapping[str, Site]
    rules: Following[AlarmRules]
    url: str
    http: httpx.AsyncClient
    # Every account has this password, and a token of its own.
    password: str
    tokens: dict[str, str]


def run(scenario: Scenario, staging: Staging) -> bool:
    """Whether every step that it was to play went as the scenario says."""
    steps = list(takewhile(lambda step: not (staging.practice and step.trainee), scenario.steps))
    if staging.practice and not any(step.until for step in steps):
        scenario = scenario.model_copy(update={"settings": scenario.settings | {"deadlines": {}}})

    def introduce(settings: Settings) -> None:
        narrate(f"DRILL: {scenario.title}")
        narrate("Training only. Nothing here is a real record, and nothing is sent anywhere.")
        print()
        narrate(scenario.about)

    async def play(stage: Stage) -> None:
        await Player(stage.http, stage.tokens, staging.pause).play(steps)
        if staging.stay or staging.practice:
            _unhurry(stage.rules.now())
            _hand_over(scenario, stage.url, stage.password, stage.tokens)

    return perform(scenario, staging, play, introduce)


def perform(
    scenario: Scenario,
    staging: Staging,
    play: Callable[[Stage], Awaitable[Sequel | None]],
    prepare: Callable[[Settings], None],
) -> bool:
    """Serves the scenario's sites and accounts, and says whether `play` came to its end.

    `prepare` runs before the server starts.
    """
    password, played = secrets.token_hex(6), False

    async def on_ready(services: Services, url: str) -> None:
        nonlocal played
        async with httpx.AsyncClient(base_url=url, timeout=60, trust_env=False) as http:
            try:
                parts = services.database, services.sites, services.intake.rules
                sequel = await play(Stage(*parts, url, http, password, tokens))
                played = True
            except Departure as departure:
                print(f"\nThe drill did not go as written: {departure}", file=sys.stderr)
            if not (played and (staging.stay or staging.practice)):
                signal.raise_signal(signal.SIGTERM)
            elif sequel:
                await sequel()

    with ExitStack() as stack:
        data = staging.keep or Path(stack.enter_context(tempfile.TemporaryDirectory("-drill")))
        settings = _settings(scenario, data)
        _furnish(scenario, settings)
        tokens = _make_accounts(scenario, settings, password)
        prepare(settings)
        server.serve(settings, staging.host, staging.port, on_ready)
    print("\nEnd of the drill." + (f" Its records are in {data}." if staging.keep else ""))
    return played


def _settings(scenario: Scenario, data: Path) -> Settings:
    """Of the machine's own settings, only the path of the Temporal binary carries over."""
    binary = None
    with suppress(BadInput):
        binary = load_settings().temporal.binary
    fixed = {"data": data, "training": True, "temporal": {"binary": binary}}
    return validated(Settings, scenario.settings | fixed, "the scenario's settings")


def _furnish(scenario: Scenario, settings: Settings) -> None:
    sites = {load_site(path).id: path for path in scenario.sites}
    make_folder(settings)
    if any(settings.data.iterdir()):
        raise BadInput(f"{settings.data} is not empty; a drill needs a folder of its own")
    # So that the folder stays a drill's if it is ever served again.
    (settings.data / FILE_NAME).write_text("training = true\n")
    (settings.data / "sites").mkdir()
    for id, path in sites.items():
        shutil.copyfile(path, settings.data / "sites" / f"{id}.toml")


def _make_accounts(scenario: Scenario, settings: Settings, password: str) -> dict[str, str]:
    """Their tokens, by name."""
    hashed = passwords.hashed(password)
    with open_register(settings) as database, database.writing() as db:
        for name, account in scenario.accounts.items():
            accounts.add(db, new_actor(name, **dict(account)))
            sessions.set_password_hash(db, name, hashed)
        return {name: accounts.issue_token(db, name) for name in scenario.accounts}


def _unhurry(rules: dict[str, AlarmRules]) -> None:
    """A scenario's short deadlines are for its script. People get the usual ones."""
    rules |= {id: AlarmRules(site=old.site, version=old.version) for id, old in rules.items()}


def _hand_over(scenario: Scenario, url: str, password: str, tokens: dict[str, str]) -> None:
    print(f"\nThe console is at {url}. Sign in with the password {password} as:")
    for name, account in scenario.accounts.items():
        if account.role != "detector":
            print(f"  {name:<24} {account.role} {shorten(', '.join(account.posts), 50)}".rstrip())
    desks = [name for name, account in scenario.accounts.items() if account.role == "station"]
    if desks:
        print(f"A good one to begin with is {desks[-1]}.")
    print(f"\nFor the API ({url}/openapi.json) or `wayside list`, `show`, `raise` and `report`:")
    for name in desks[-1:] or list(tokens)[:1]:
        print(f"  export WAYSIDE_URL={url} WAYSIDE_TOKEN={tokens[name]}  # {name}")
    print("Press Ctrl+C to end.", flush=True)
