"""Sets the demo up, and prints about a screenful."""

from datetime import timedelta

from register import clock
from rulebook.rules.loading import load_sites
from states.alarm.state import AlarmRules
from wayside.drills.demo.history import ALARMS, DAYS, write_history
from wayside.drills.demo.live import PATIENCE, Railway
from wayside.drills.demo.staff import DETECTOR, Staff
from wayside.drills.medley import medley
from wayside.drills.player import Player
from wayside.drills.scenario import Account, DrillStep, scenario_named
from wayside.drills.stage import Sequel, Stage, Staging, perform
from wayside.services.rules.files import RuleFolders
from wayside.settings import Settings
from wayside.storage import open_register

# The first is printed. Its detector and its station are the visitor's.
SCENES = ("hot-box", "missed-stop", "branch-line")

_MILESTONES = ("opened", "report", "refused")


def run_demo(staging: Staging) -> bool:
    scenario = medley("The demo", SCENES)
    played = [DETECTOR, *Staff(load_sites().values()).actors.values()]
    accounts = {a.name: Account(**a.model_dump(include=set(Account.model_fields))) for a in played}
    # The usual deadlines, since nobody waits here for a scene's escalation.
    changes = {"accounts": scenario.accounts | accounts, "settings": {}}

    async def play(stage: Stage) -> Sequel:
        first, *others = map(_without_waits, SCENES)
        home = stage.sites[first[0].body["detector"]]
        quiet = Player(stage.http, stage.tokens, only=())
        railway = Railway(stage.database, stage.sites, quiet, home)
        await railway.step(clock.now())
        _welcome(stage, str(first[1].who))
        print("\nOne alarm, from the detector to the release, through the API just now:")
        await Player(stage.http, stage.tokens, only=_MILESTONES).play(first)
        for steps in others:
            await quiet.play(steps)
        if staging.stay:
            print("\nMore trains are on their way. Press Ctrl+C to end.", flush=True)
        return railway.keep_running

    print("Wayside's demo. Everything in it is invented, and nothing is sent anywhere.", flush=True)
    return perform(scenario.model_copy(update=changes), staging, play, _invent_the_past)


def _without_waits(scene: str) -> list[DrillStep]:
    return [step for step in scenario_named(scene).steps if not step.until]


def _invent_the_past(settings: Settings) -> None:
    rules = RuleFolders.of(settings).rules()
    by_site = {id: AlarmRules(site=site, version=rules.version) for id, site in rules.sites.items()}
    with open_register(settings) as database, database.writing() as db:
        write_history(db, by_site, clock.now())


def _welcome(stage: Stage, station: str) -> None:
    sign_ins = {
        station: "start here: this station always has a train to stop",
        "line-dispatcher": "every train on the line (also regional-controller)",
        "example-cargo": "a railway undertaking, which inspects its trains",
        "zalaszentivan": "the branch line, which moves only when you work it",
        "auditor": f"review and reports: {ALARMS} invented alarms of the last {DAYS} days",
        "admin": "accounts and rules; it lists the other sign-ins",
    }
    print(f"\nThe console is at {stage.url}. Sign in with the password {stage.password} as:")
    for name, what in sign_ins.items():
        print(f"  {name:<17}{what}")
    minutes = PATIENCE.seconds // 60
    print(f"The other posts are played for you. So is yours, if a duty waits {minutes} minutes.")
    first_day = (clock.now() - timedelta(days=DAYS + 1)).date()
    print(f"The auditor's whole month is at {stage.url}/reports?first_day={first_day}")
    print(f"\nFor the API ({stage.url}/openapi.json) and `wayside list`:")
    print(f"  export WAYSIDE_URL={stage.url} WAYSIDE_TOKEN={stage.tokens[station]}")
