"""The operator's commands talk to a running server through its API, as any client does."""

import json
import secrets
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import quote

import typer

from common.errors import BadInput
from common.fields import printable
from common.language import preferred, renderer
from common.parsing.times import as_typed
from common.text import LOCAL_ZONE, local_time
from rulebook.instructions.citations import cited
from wayside.cli.options import USUAL_PORT

REFUSED = 1

_ANSWERS = {"yes": True, "true": True, "igen": True, "no": False, "false": False, "nem": False}

Url = Annotated[str, typer.Option(envvar="WAYSIDE_URL", help="The server's address.")]
Token = Annotated[
    str,
    typer.Option(envvar="WAYSIDE_TOKEN", help="Your API token. The variable keeps it out of `ps`."),
]
Language = Annotated[str, typer.Option("--lang", envvar="WAYSIDE_LANG", help="en or hu.")]
USUAL_URL = f"http://127.0.0.1:{USUAL_PORT}"


def alarm_path(id: str) -> str:
    return f"/api/v1/alarms/{quote(id.strip().upper(), safe='')}"


def call(url: str, token: str, language: str, method: str, path: str, **request: Any) -> Any:
    """The answer's JSON. A refusal is printed, and ends the command."""
    import httpx

    headers = {
        "Authorization": f"Bearer {token.strip()}",
        "Accept-Language": language,
        "Idempotency-Key": secrets.token_hex(16),
    }
    try:
        answer = httpx.request(
            method, url.rstrip("/") + path, headers=headers, timeout=60, **request
        )
        document = answer.json()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise BadInput(f"no answer from a Wayside at {url}: {type(error).__name__}") from error
    LOCAL_ZONE.set(answer.headers.get("wayside-time-zone", LOCAL_ZONE.key))
    if not answer.is_success:
        for reason in document.get("reasons", [answer.reason_phrase]):
            typer.echo(f"Refused: {printable(reason)}", err=True)
        raise typer.Exit(REFUSED)
    return document


def report_body(type: str, fields: list[str]) -> dict[str, object]:
    return dict(map(_field, fields)) | {"type": type.lower().replace("-", "_")}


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
        return name, as_typed(value)
    yes_or_no = name in ("freight", "out_of_service", "whole_train")
    return name, _ANSWERS.get(value.lower(), value) if yes_or_no else value


def show_json(document: object) -> None:
    print(json.dumps(document, ensure_ascii=False))


def say(line: str) -> None:
    """People's words reach the terminal as text, on one line."""
    print(printable(line).replace("\n", " ").replace("\r", " "))


def when(moment: str | None) -> str:
    return local_time(datetime.fromisoformat(moment)) if moment else ""


def show_heading(case: dict[str, Any], margin: str = "") -> None:
    say(f"{margin}{case['id']}  {when(case['opened_at'])}  {case['state']:<16}  {case['headline']}")


def show_page(page: dict[str, Any]) -> None:
    cases = page["alarms" if "alarms" in page else "cases"]
    for case in cases:
        show_heading(case)
    if page["next"]:
        print(f"There are more: add --after {page['next']}")
    elif not cases:
        print("There are none.")


def show_answer(case: dict[str, Any], language: str, as_json: bool) -> None:
    if as_json:
        show_json(case)
    else:
        show_case(case, language)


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
