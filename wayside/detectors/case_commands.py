"""The commands `list`, `show` and `report`, which outages, faults and advisories all have."""

from typing import Annotated, Any
from urllib.parse import quote

import typer

from rulebook.files import BadInput
from rulebook.times import parse_time
from wayside import remote
from wayside.options import AsJson

Detector = Annotated[str, typer.Argument(help="An id from `wayside detectors`.")]
CaseId = Annotated[str, typer.Argument(help="The case's id.")]

_TIMES = ("at", "by", "start", "end")
_ANSWERS = {"yes": True, "true": True, "igen": True, "no": False, "false": False, "nem": False}


def path(collection: str, name: str) -> str:
    return f"/api/v1/{collection}/{quote(name.strip(), safe='')}"


def show_case(case: dict[str, Any], journal: bool = False) -> None:
    remote.show_case({"warnings": [], "missing": []} | case, journal)


def show_heading(case: dict[str, Any], margin: str = "") -> None:
    opened = remote.when(case["opened_at"])
    remote.say(f"{margin}{case['id']}  {opened}  {case['state']:<10}  {case['headline']}")


def _field(typed: str) -> tuple[str, object]:
    name, equals, value = typed.partition("=")
    if not equals:
        raise BadInput(f"{typed!r} should be NAME=VALUE")
    if name in _TIMES:
        return name, parse_time(value).isoformat()
    return name, _ANSWERS.get(value.lower(), value) if name == "out_of_service" else value


def commands_for(collection: str, help: str) -> typer.Typer:
    app = typer.Typer(name=collection, help=help, no_args_is_help=True)

    @app.command("list")
    def list_(
        token: remote.Token,
        closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
        detector: Annotated[str | None, typer.Option(help="Only this detector.")] = None,
        after: Annotated[str | None, typer.Option(help="The last id of the page before.")] = None,
        url: remote.Url = remote.USUAL_URL,
        language: remote.Language = "en",
        as_json: AsJson = False,
    ) -> None:
        """List the open ones, newest first."""
        asked = {"closed": not closed_too and "false", "detector": detector, "after": after}
        query = {name: value for name, value in asked.items() if value}
        page = remote.call(url, token, language, "GET", f"/api/v1/{collection}", params=query)
        if as_json:
            remote.show_json(page)
            return
        for case in page["cases"]:
            show_heading(case)
        if page["next"]:
            print(f"There are more: add --after {page['next']}")
        elif not page["cases"]:
            print(f"No {collection}.")

    @app.command()
    def show(
        id: CaseId,
        token: remote.Token,
        url: remote.Url = remote.USUAL_URL,
        language: remote.Language = "en",
        as_json: AsJson = False,
    ) -> None:
        """Show one's duties and journal, and what you can report."""
        case = remote.call(url, token, language, "GET", path(collection, id.upper()))
        if as_json:
            remote.show_json(case)
        else:
            show_case(case, journal=True)

    @app.command()
    def report(
        id: CaseId,
        type: Annotated[str, typer.Argument(help="`show` lists those you can make.")],
        token: remote.Token,
        fields: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...")] = None,
        url: remote.Url = remote.USUAL_URL,
        language: remote.Language = "en",
        as_json: AsJson = False,
    ) -> None:
        """Report on one. Exits with 1, and says why, if it is refused."""
        body = dict(map(_field, fields or [])) | {"type": type.lower().replace("-", "_")}
        where = f"{path(collection, id.upper())}/reports"
        case = remote.call(url, token, language, "POST", where, json=body)
        (remote.show_json if as_json else show_case)(case)

    return app
