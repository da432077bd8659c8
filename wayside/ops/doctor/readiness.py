"""Whether an alarm would be handled: the rules in force, and the people whom they need."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection

from activities.contacts import ANY_OTHER
from common.errors import BadInput
from common.names import find
from common.text import local_time
from register import clock, rule_changes
from rulebook.rules.history import History
from rulebook.rules.rule_set import RuleSet
from states.core.parties import DESK_ROLES, DISPATCHERS, stations
from wayside.auth import staffing
from wayside.locations import backup_mark
from wayside.ops.doctor.diagnosis import Diagnosis
from wayside.services.folders.watching import fault_of
from wayside.services.rules.files import RuleFolders
from wayside.services.setup.channels import open_directory
from wayside.services.territories.desks import read_manning
from wayside.services.territories.reach import Reach, ReachedDuty
from wayside.settings import Settings
from wayside.temporal import workers

# Our default.
OLDEST_BACKUP = timedelta(days=2)
_MOST_NAMED = 12


def of_readiness(db: Connection, settings: Settings) -> Iterator[Diagnosis]:
    history = rule_changes.history(db)
    rules = history.rules(settings.packaged_sites)
    yield _rules(db, RuleFolders.of(settings), history, rules)
    off = " ".join(map(str, rules.network_warnings()))
    yield Diagnosis("network", "warning" if off else "ok", off or "every detector is on it")
    yield _reach(db, settings, rules)
    yield _posts(db, rules)
    if strangers := _unknown_territories(db, settings, rules):
        yield Diagnosis("territories", "warning", f"not on the network: {_named(strangers)}")
    for name, folder in settings.folders.items():
        fault = fault_of(name, folder, rules.sites)
        yield Diagnosis(f"folder {name}", "failed" if fault else "ok", str(fault or folder.path))
    if admins := [actor.name for actor in staffing.usable_accounts(db) if actor.role == "admin"]:
        yield Diagnosis("administrator", "ok", _named(admins))
    else:
        yield Diagnosis("administrator", "warning", "there is none, so nobody can change the rules")
    yield _backup(settings)
    # Only one server can use an embedded Temporal, so a second one has its own.
    if not settings.temporal.address and len(embedded := workers.alive(db, settings.temporal)) > 1:
        detail = f"two or more embedded Temporals share this database: {_named(embedded)}"
        yield Diagnosis("embedded", "warning", f"{detail}; set temporal.address to one for all")


def _rules(db: Connection, folders: RuleFolders, history: History, rules: RuleSet) -> Diagnosis:
    in_force = f"version {rules.version} is in force"
    try:
        edits = folders.edits(history)
    except BadInput as error:
        return Diagnosis("rules", "failed", f"{in_force}; its files cannot be read: {error}")
    if edits:
        what = _named(edits.texts) or "the packaged ones, by an upgrade or packaged_sites"
        advice = "propose them, or restart to apply them unapproved"
        return Diagnosis("rules", "failed", f"{in_force}, but the files differ ({what}); {advice}")
    if old := history.superseded_files():
        detail = f"{in_force}; approved changes have replaced the files of {_named(old)}"
        return Diagnosis("rules", "warning", detail)
    changes = (rule_changes.find(db, id) for id in sorted(set(rules.origins.values())))
    if unapproved := [change.id for change in changes if change and not change.approved_by]:
        return Diagnosis("rules", "warning", f"{in_force}; unapproved: {_named(unapproved)}")
    return Diagnosis("rules", "ok", in_force)


def _reach(db: Connection, settings: Settings, rules: RuleSet) -> Diagnosis:
    directory = open_directory(settings)
    directory.instead_of = read_manning(db, rules.territories).instead_of
    reach = Reach(db, directory)
    steps = [s for site in rules.sites.values() for *_, each in reach.of_site(site) for s in each]
    gaps = [step for step in steps if not any(told.reached for told in step.told)]
    # A branch line, or a train off the network, has no territory.
    above = [party for party in DISPATCHERS if not reach.of(party).reached]
    above += [step.told[0].party for step in gaps if step.kind == "escalation"]
    stops = [step for step in gaps if step.kind == "stop"]
    lost = (
        [] if settings.signalling.url else [s for s in stops if not any(t.phones for t in s.told)]
    )
    failures = {
        "an escalation would reach nobody": [str(party.title) for party in above],
        "a stop order would reach nobody": _posts_of(lost),
    }
    if said := [f"{what}: {_named(names)}" for what, names in failures.items() if names]:
        return Diagnosis("reach", "failed", f"{'; '.join(said)}. Give each an account or a contact")
    controllers = stations(line.controller.station for line in rules.lines.values())
    unreached = [str(party.title) for party in controllers if not reach.of(party).reached]
    if unreached := _posts_of(gaps) + unreached:
        return Diagnosis("reach", "warning", f"no account and no channel: {_named(unreached)}")
    return Diagnosis("reach", "ok", "every stop order and escalation reaches somebody")


def _posts_of(steps: list[ReachedDuty]) -> list[str]:
    return [str(step.told[0].party.title) for step in steps]


def _posts(db: Connection, rules: RuleSet) -> Diagnosis:
    idle = staffing.unworked(db, rules.stations, rules.territories)
    if alarming := [post for post in idle if post.is_alarming]:
        detail = " ".join(str(post.text) for post in alarming)
        # Others see to a territory that nobody works.
        stuck = any(post.waiting and not post.falls_to_all for post in alarming)
        return Diagnosis("posts", "failed" if stuck else "warning", detail)
    if idle:
        names = _named(str(post.party.title) for post in idle)
        return Diagnosis("posts", "warning", f"no account, so they cannot use the console: {names}")
    return Diagnosis("posts", "ok", "all have accounts")


def _unknown_territories(db: Connection, settings: Settings, rules: RuleSet) -> list[str]:
    """A desk whose territory is misspelt hears of none of its trains."""
    contacts = (c for c in open_directory(settings).all() if c.role in DESK_ROLES)
    names = [c.name for c in contacts if c.name and c.name != ANY_OTHER]
    names += [name for actor in staffing.usable_accounts(db) for name in actor.territories]
    return [name for name in names if not find(name, rules.territories)]


def _backup(settings: Settings) -> Diagnosis:
    if not (mark := backup_mark(settings.data)).exists():
        how = f"touch {mark} after each pg_dump" if settings.database.url else "run wayside backup"
        return Diagnosis("backup", "warning", f"no backup is known: {how}")
    last = datetime.fromtimestamp(mark.stat().st_mtime, UTC)
    stale = clock.now() - last > OLDEST_BACKUP
    return Diagnosis("backup", "warning" if stale else "ok", f"the last is of {local_time(last)}")


def _named(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
