"""`wayside rules`: change the sites, lines and network of a running server."""

from pathlib import Path
from typing import Annotated, Any

import typer

from common.errors import BadInput
from common.parsing.files import read_text
from common.parsing.times import in_iso_8601
from wayside.cli.remote import USUAL_URL, Server, Token, Url, path, say, when, with_server

app = typer.Typer(
    name="rules",
    help="Change the sites, lines and network of a running server.",
    no_args_is_help=True,
)


ChangeId = Annotated[str, typer.Argument(metavar="ID", help="The change, such as R2.")]


@app.command()
@with_server
def propose(
    server: Server,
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
) -> None:
    """Propose a change; rules with no file in FOLDER stay. The last line printed is its id."""
    if not (folder or remove):
        raise BadInput("give a folder of files, or --remove")
    body = {"files": _files_in(folder) if folder else {}, "remove": remove or [], "note": note}
    asked = body | {"from": start and in_iso_8601(start)}
    _show(server.ask("POST", "rules/changes", json=asked))


def _files_in(folder: Path) -> dict[str, str]:
    from rulebook.rules.loading import toml_files

    if folder.is_file():
        return {folder.name: read_text(folder)}
    below = [each for each in (folder / "sites", folder / "lines") if each.is_dir()]
    if not (paths := [file for each in (folder, *below) for file in toml_files(each)]):
        raise BadInput(f"{folder}: no .toml file in this folder")
    return {str(file.relative_to(folder)): read_text(file) for file in paths}


def _on_one_change(name: str, method: str, help: str) -> None:
    @app.command(name, help=help)
    @with_server
    def command(server: Server, id: ChangeId) -> None:
        where = path("rules/changes", id) + (f"/{name}" if method == "POST" else "")
        change = server.ask(method, where)
        if name in ("show", "undo"):
            _show(change)
        else:
            say(_heading(change))


_on_one_change("show", "GET", "Show what a change does, and what it would have done to trains.")
_on_one_change("approve", "POST", "Approve a change that someone else proposed.")
_on_one_change("withdraw", "POST", "Withdraw a change that has not taken effect.")
_on_one_change("undo", "POST", "Propose the change that undoes one. The last line is its id.")


@app.command("list")
@with_server
def list_(server: Server) -> None:
    """Show the version in force, where each file came from, and the latest changes."""
    rules = server.ask("GET", "rules")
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
    texts = Server(token, url).ask("GET", "rules/files")
    try:
        folder.mkdir()
        for item, text in texts.items():
            kind, _, id = item.partition("/")
            below = folder / ("lines" if kind == "line" else "sites")
            below.mkdir(exist_ok=True)
            with (below / f"{Path(id or kind).name}.toml").open("x", encoding="utf-8") as file:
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


def _show(change: dict[str, Any]) -> None:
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
