"""The operator's commands talk to a running server through its API, as any client does."""

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from inspect import Signature, signature
from typing import Annotated, Any
from urllib.parse import quote

import typer

from common.errors import BadInput
from common.fields import printable
from common.text import LOCAL_ZONE, local_time
from wayside.cli.options import USUAL_PORT, AsJson

REFUSED = 1


Url = Annotated[str, typer.Option(envvar="WAYSIDE_URL", help="The server's address.")]
Token = Annotated[
    str,
    typer.Option(envvar="WAYSIDE_TOKEN", help="Your API token. The variable keeps it out of `ps`."),
]
USUAL_URL = f"http://127.0.0.1:{USUAL_PORT}"


@dataclass
class Server:
    """Its fields are options of each command that is declared `with_server`."""

    token: Token
    url: Url = USUAL_URL
    language: Annotated[str, typer.Option("--lang", envvar="WAYSIDE_LANG", help="en or hu.")] = "en"
    as_json: AsJson = False

    def ask(self, method: str, path: str, **request: Any) -> Any:
        """The answer's JSON. A refusal, and with --json every answer, ends the command."""
        import httpx

        headers = {
            "Authorization": f"Bearer {self.token.strip()}",
            "Accept-Language": self.language,
            "Idempotency-Key": secrets.token_hex(16),
        }
        url = f"{self.url.rstrip('/')}/api/v1/{path}"
        # Loading the authorities takes a tenth of the command, and plain HTTP has no certificate.
        request["verify"] = not url.startswith("http://")
        try:
            answer = httpx.request(method, url, headers=headers, timeout=60, **request)
            document = answer.json()
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            cause = type(error).__name__
            raise BadInput(f"no answer from a Wayside at {self.url}: {cause}") from error
        LOCAL_ZONE.set(answer.headers.get("wayside-time-zone", LOCAL_ZONE.key))
        if not answer.is_success:
            for reason in document.get("reasons", [answer.reason_phrase]):
                typer.echo(f"Refused: {printable(reason)}", err=True)
            raise typer.Exit(REFUSED)
        if self.as_json:
            print(json.dumps(document, ensure_ascii=False))
            raise typer.Exit
        return document


def with_server(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a command's signature. This one has `Server`'s fields for its first parameter."""
    shared = signature(Server).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        server = Server(**{name: given.pop(name) for name in shared})
        command(server, **given)

    _, *own = signature(command).parameters.values()
    token, *others = shared.values()
    named = [each.replace(kind=each.KEYWORD_ONLY) for each in (token, *own, *others)]
    run.__signature__ = Signature(named)  # type: ignore[attr-defined]
    return run


def path(collection: str, name: str) -> str:
    return f"{collection}/{quote(name.strip(), safe='')}"


def say(line: str) -> None:
    """People's words reach the terminal as text, on one line."""
    print(printable(line).replace("\n", " ").replace("\r", " "))


def when(moment: str | None) -> str:
    return local_time(datetime.fromisoformat(moment)) if moment else ""


def show_heading(case: dict[str, Any], margin: str = "") -> None:
    say(f"{margin}{case['id']}  {when(case['opened_at'])}  {case['state']:<16}  {case['headline']}")
