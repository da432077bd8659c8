"""The commands `list`, `show` and `report`, which every kind of case has."""

from typing import Annotated, Any

import typer

from common.errors import BadInput
from common.language import preferred, renderer
from common.parsing.times import in_iso_8601
from rulebook.instructions.citations import cited
from wayside.cli.remote import Server, path, say, show_heading, when, with_server

Detector = Annotated[str, typer.Argument(help="An id from `wayside detectors`.")]
CaseId = Annotated[str, typer.Argument(help="The case's id.")]
OnlyDetector = Annotated[str | None, typer.Option(help="Only this detector.")]
After = Annotated[str | None, typer.Option(help="The last id of the page before.")]

_ANSWERS = {"yes": True, "true": True, "igen": True, "no": False, "false": False, "nem": False}


def commands_for(collection: str, help: str) -> typer.Typer:
    app = typer.Typer(name=collection, help=help, no_args_is_help=True)

    @app.command("list")
    @with_server
    def list_(
        server: Server,
        closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
        detector: OnlyDetector = None,
        after: After = None,
    ) -> None:
        """List the open ones, newest first."""
        list_cases(server, collection, closed_too, detector=detector, after=after)

    @app.command()
    @with_server
    def show(server: Server, id: CaseId) -> None:
        """Show one's duties and journal, and what you can report."""
        show_case(server.ask("GET", path(collection, id.upper())), server.language, journal=True)

    @app.command()
    @with_server
    def report(
        server: Server,
        id: CaseId,
        type: Annotated[str, typer.Argument(help="`show` lists those you can make.")],
        fields: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...")] = None,
    ) -> None:
        """Report on one. Exits with 1, and says why, if it is refused."""
        send_report(server, path(collection, id.upper()), type, fields or [])

    return app


def list_cases(server: Server, collection: str, closed_too: bool, **filters: str | None) -> None:
    asked = {"closed": not closed_too and "false", **filters}
    page = server.ask("GET", collection, params={k: v for k, v in asked.items() if v})
    cases = page["alarms" if "alarms" in page else "cases"]
    for case in cases:
        show_heading(case)
    if page["next"]:
        print(f"There are more: add --after {page['next']}")
    elif not cases:
        print("There are none.")


def send_report(server: Server, case_path: str, type: str, fields: list[str]) -> None:
    body = dict(map(_field, fields)) | {"type": type.lower().replace("-", "_")}
    show_case(server.ask("POST", f"{case_path}/reports", json=body), server.language)


def _field(typed: str) -> tuple[str, object]:
    """The server reads numbers from text by itself, but not lists, typed times or yes and no."""
    name, equals, value = typed.partition("=")
    if not equals:
        raise BadInput(f"{typed!r} should be NAME=VALUE")
    if name == "axles":
        return name, value.replace(",", " ").split()
    if name == "vehicles":
        return name, [number.strip() for number in value.split(",")]
    if name in ("at", "occurred_at", "by", "start", "end") and value[:1].isdigit():
        return name, in_iso_8601(value)
    yes_or_no = name in ("freight", "out_of_service", "whole_train")
    return name, _ANSWERS.get(value.lower(), value) if yes_or_no else value


def show_case(case: dict[str, Any], language: str, journal: bool = False) -> None:
    render = renderer(preferred(language))
    say(f"{case['id']}  {case['state']}  {case['headline']}")
    for warning in case.get("warnings", []):
        say(f"  Warning: {warning}")
    if duties := [duty for duty in case["duties"] if not duty["done"]]:
        print("\nDuties")
        for duty in duties:
            due = when(duty["due_at"]) + (" OVERDUE" if duty["overdue"] else "")
            clause = render(cited(duty["clause"]))
            owner = duty["owner"] + (f" ({duty['territory']})" if duty.get("territory") else "")
            say(f"  {due}  {owner}: {duty['text']} [{clause}] -> {duty['report']}")
    if case.get("missing"):
        print("\nMissing for release")
        for missing in case["missing"]:
            say(f"  {missing}")
    if journal:
        print("\nJournal")
        for entry in case["journal"]:
            clause = f" [{render(cited(entry['clause']))}]" if entry["clause"] else ""
            late = entry["data"].get("occurred_at")
            text = f"{entry['text']} (happened {when(late)})" if late else entry["text"]
            say(f"  {entry['seq'] or '':>3}  {when(entry['at'])}  {entry['actor']}: {text}{clause}")
    if case["actions"]:
        say(f"\nYou can report: {', '.join(case['actions'])}".lstrip())
