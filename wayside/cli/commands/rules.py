"""`wayside rules`: change the sites, lines and network of a running server."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from common.errors import BadInput
from common.parsing.files import read_text
from common.parsing.times import as_typed
from wayside.cli import remote
from wayside.cli.options import AsJson
from wayside.cli.remote import USUAL_URL, Language, Token, Url, say, when

app = typer.Typer(
    name="rules",
    help="Change the sites, lines and network of a running server.",
    no_args_is_help=True,
)

_RULES = "/api/v1/rules"

ChangeId = Annotated[str, typer.Argument(metavar="ID", help="The change, such as R2.")]


@app.command()
def propose(
    token: Token,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="Site, line and network files, or one file."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="When it applies.", show_default="once approved"
        ),
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A site or line to remove; repeatable.")
    ] = None,
    note: Annotated[str | None, typer.Option(help="Why, for the approver.")] = None,
    url: Url = USUAL_URL,
    language: Language = "en",
    as_json: AsJson = False,
) -> None:
    """Propose a change; rules with no file in FOLDER stay. The last line printed is its id."""
    if not (folder or remove):
        raise BadInput("give a folder of files, or --remove")
    body = {"files": _files_in(folder) if folder else {}, "remove": remove or [], "note": note}
    asked = body | {"from": start and as_typed(start)}
    _show(remote.call(url, token, language, "POST", f"{_RULES}/changes", json=asked), as_json)


def _files_in(folder: Path) -> dict[str, str]:
    from rulebook.rules.loading import toml_files

    if folder.is_file():
        return {folder.name: read_text(folder)}
    below = [each for each in (folder / "sites", folder / "lines") if each.is_dir()]
    if not (paths := [path for each in (folder, *below) for path in toml_files(each)]):
        raise BadInput(f"{folder}: no .toml file in this folder")
    return {str(path.relative_to(folder)): read_text(path) for path in paths}


def _on_one_change(name: str, method: str, help: str) -> None:
    @app.command(name, help=help)
    def command(
        id: ChangeId,
        token: Token,
        url: Url = USUAL_URL,
        language: Language = "en",
        as_json: AsJson = False,
    ) -> None:
        path = f"{_RULES}/changes/{quote(id, safe='')}" + (f"/{name}" if method == "POST" else "")
        change = remote.call(url, token, language, method, path)
        if name in ("show", "undo") or as_json:
            _show(change, as_json)
        else:
            say(_heading(change))


_on_one_change("show", "GET", "Show what a change does, and what it would have done to trains.")
_on_one_change("approve", "POST", "Approve a change that someone else proposed.")
_on_one_change("withdraw", "POST", "Withdraw a change that has not taken effect.")
_on_one_change("undo", "POST", "Propose the change that undoes one. The last line is its id.")


@app.command("list")
def list_(
    token: Token, url: Url = USUAL_URL, language: Language = "en", as_json: AsJson = False
) -> None:
    """Show the version in force, where each file came from, and the latest changes."""
    rules = remote.call(url, token, language, "GET", _RULES)
    if as_json:
        remote.show_json(rules)
        return
    say(f"In force: version {rules['version']}")
    for item, origin in rules["items"].items():
        say(f"  {item:40} {origin}")
    for change in rules["changes"]:
        say(_heading(change))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder.")],
    token: Token,
    url: Url = USUAL_URL,
) -> None:
    """Write the files in force into a folder, to edit and propose."""
    texts = remote.call(url, token, "en", "GET", f"{_RULES}/files")
    try:
        folder.mkdir()
        for item, text in texts.items():
            kind, _, id = item.partition("/")
            path = (
                folder / ("lines" if kind == "line" else "sites") / f"{Path(id or kind).name}.toml"
            )
            path.parent.mkdir(exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise BadInput(f"{error.filename}: {error.strerror}") from None
    say(f"Files written into {folder}: {len(texts)}")


def _heading(change: dict[str, Any]) -> str:
    start = when(change["effective_at"] or change["wanted_from"])
    people = (
        f"{did} by {who}"
        for did in ("proposed", "approved", "withdrawn")
        if (who := change[f"{did}_by"])
    )
    facts = [change["status"] + (f" from {start}" if start else ""), *people]
    return f"{change['id']}  {', '.join(facts)}: {', '.join(change['items'])}"


def _show(change: dict[str, Any], as_json: bool) -> None:
    if as_json:
        remote.show_json(change)
        return
    say(_heading(change))
    sections = {
        "Note": [change["note"]] if change["note"] else [],
        "What changes": change["differences"] or ["No rule."],
        "Replayed against stored trains": change["replay"] or ["No stored train is affected."],
        "WARNINGS": change["warnings"],
    }
    for heading, lines in sections.items():
        if lines:
            print(f"\n{heading}")
        for line in lines:
            say(f"  {line}")
    if change["status"] == "proposed":
        print(f"\nA second person must run `wayside rules approve` with its id:\n{change['id']}")
