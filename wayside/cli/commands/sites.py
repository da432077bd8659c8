"""`wayside sites`: list, show, write and check the detectors' rules."""

import json
import re
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from common.errors import BadInput
from common.fields import printable
from common.parsing.files import read_text
from register import clock
from rulebook.rules.loading import (
    NEW_SITE,
    load_site,
)
from rulebook.rules.rule_set import RuleSet, packaged_texts, say_the_same
from rulebook.rules.site import SITE_ID, Kind, Site
from wayside.cli.data_folder import reading, settings_of
from wayside.cli.inputs import rule_folders, site_named
from wayside.cli.options import MOST_DAYS, AsJson, Data, SitesFolder

FAULTS_FOUND = 1

app = typer.Typer(name="sites")


@app.callback(invoke_without_command=True)
def main(
    context: typer.Context, as_json: AsJson = False, sites: SitesFolder = None, data: Data = None
) -> None:
    """List, show and check the detectors' rules. Alone, it lists them."""
    # An option given before the subcommand counts as given after it.
    given = {"as_json": as_json, "sites": sites, "data": data}
    context.default_map = dict.fromkeys(
        ("list", "show", "coverage", "check", "replay", "trial"), given
    )
    if context.invoked_subcommand is None:
        list_sites(as_json, sites, data)


@app.command("list")
def list_sites(as_json: AsJson = False, sites: SitesFolder = None, data: Data = None) -> None:
    """List the detectors, and where each one's rules come from."""
    folders = rule_folders(sites, data)
    rules, files = folders.rules(), folders.read()[0]
    packaged = packaged_texts() if folders.with_packaged else {}

    def origin(item: str) -> str:
        if item not in rules.origins:
            return "packaged"
        if not say_the_same(files.get(item), rules.texts[item]):
            return f"change {rules.origins[item]}"
        return "yours, replaces packaged" if item in packaged else "yours"

    rows = [_listed(site, origin(f"site/{id}")) for id, site in sorted(rules.sites.items())]
    for warning in rules.network_warnings():
        print(printable(f"wayside: warning: {warning}"), file=sys.stderr)
    if as_json:
        print(json.dumps(rows))
        return
    table = [["ID", "NAME", "REPORTING POINT", "LEVELS", "RULES"]]
    table += [[c if isinstance(c, str) else ", ".join(c) for c in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print(printable("  ".join(map(str.ljust, line, widths)).rstrip()))


def _listed(site: Site, origin: str) -> dict[str, str | list[str]]:
    return {
        "id": site.id,
        "name": str(site.name),
        "reporting_points": site.reporting_points(),
        "levels": site.by_rank(site.levels)[::-1],
        "origin": origin,
    }


@app.command()
def show(
    detector: Annotated[str, typer.Argument(metavar="ID", help="An id from the list.")],
    as_json: AsJson = False,
    as_toml: Annotated[
        bool, typer.Option("--toml", help="Print the site file itself, to copy and change.")
    ] = False,
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Show one detector's rules, with their clauses and our readings."""
    from wayside.cli.site_summary import summary

    rules = rule_folders(sites, data).rules()
    site = site_named(detector, rules.sites)
    if as_toml:
        sys.stdout.buffer.write(rules.texts[f"site/{site.id}"].encode())
    else:
        print(site.model_dump_json() if as_json else printable("\n".join(summary(site))))


@app.command()
def coverage(
    instruction: Annotated[
        str | None,
        typer.Argument(
            metavar="[NUMBER]", help="One instruction, such as 004.", show_default="all"
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the instructions' clauses, with what Wayside does about each and its tests."""
    from rulebook.instructions.coverage import as_text, load_coverage

    known = load_coverage().instructions
    chosen = [each for each in known if instruction in (None, each.id)]
    if not chosen:
        choices = "".join(f"\n{each.id}  {each.subject}" for each in known)
        raise BadInput(f"there is no instruction {instruction}. These are:{choices}")
    if as_json:
        print(json.dumps([each.model_dump() for each in chosen]))
    else:
        print(as_text(chosen), end="")


@app.command()
def new(
    name: Annotated[
        str,
        typer.Argument(metavar="[ID]", help="The site's id. With .toml after it, a file to write."),
    ] = "my-site",
    kind: Annotated[Kind, typer.Option(help="What the detector looks for.")] = "hotbox",
) -> None:
    """Print a commented site file to start from, or write it to a file that does not exist yet."""
    path = Path(name) if name.lower().endswith(".toml") else None
    if not re.fullmatch(SITE_ID, id := path.stem if path else name) or len(id) > 60:
        raise BadInput(f"{id}: an id has up to 60 lower-case letters, digits and hyphens")
    text = NEW_SITE.read_text("utf-8").replace('"my-site"', f'"{id}"')
    content = text.replace('kind = "hotbox"', f'kind = "{kind}"').encode()
    if not path:
        sys.stdout.buffer.write(content)
        return
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error
    print(printable(f"{path} is written. Edit it, then run: wayside sites check {path}"))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a site file, for an editor."""
    from rulebook.authoring.site_schema import site_schema

    sys.stdout.buffer.write(site_schema().encode())


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The changed site file.")],
    days: Annotated[
        int | None, typer.Option(min=1, max=MOST_DAYS, help="Only the last so many days.")
    ] = None,
    as_json: AsJson = False,
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Show which stored trains a changed site file would treat otherwise. It only reads."""
    from wayside.services.rules.replay import compare, in_words

    rules, id = rule_folders(sites, data).rules(), load_site(file).id
    in_use = site_named(id, rules.sites)
    changed = RuleSet("", rules.texts | {f"site/{id}": read_text(file)}).sites[id]
    if in_use == changed:
        advice = "Replay a changed file before you put it in the folder of sites."
        print(f"wayside: these are the rules in use. {advice}", file=sys.stderr)
    since = clock.now() - timedelta(days=days) if days else None
    with reading(settings_of(data)) as db:
        found = compare(db, in_use, changed, since)
    if as_json:
        print(json.dumps(found, default=datetime.isoformat))
    else:
        print(printable("\n".join(map(str, in_words(found)))))


@app.command()
def trial(
    detector: Annotated[str, typer.Argument(metavar="ID", help="An id from the list.")],
    send: Annotated[bool, typer.Option("--send", help="Send each contact a test message.")] = False,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Wait this long for confirmations.")
    ] = 0,
    as_json: AsJson = False,
    data: Data = None,
) -> None:
    """Show who would be told at each level and direction. Exit 1 if a step reaches nobody."""
    from wayside.cli import site_trial

    found = site_trial.trial(settings_of(data), detector, send, wait)
    print(json.dumps(found) if as_json else printable("\n".join(site_trial.in_words(found))))
    if site_trial.has_gaps(found):
        raise typer.Exit(FAULTS_FOUND)


@app.command()
def check(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[PATH]", help="A file or a folder.", show_default="all in use"),
    ] = None,
    sites: SitesFolder = None,
    data: Data = None,
) -> None:
    """Check sites and network. Exit 0 if all are sound, 1 if not, 2 if there are no files."""
    from wayside.cli.site_check import are_sound

    if not are_sound(path, rule_folders(sites, data)):
        raise typer.Exit(FAULTS_FOUND)
