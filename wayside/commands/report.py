from typing import Annotated

import typer

from rulebook.files import BadInput
from wayside import remote
from wayside.options import AsJson

app = typer.Typer()

_ANSWERS = {"yes": True, "true": True, "igen": True, "no": False, "false": False, "nem": False}


@app.command()
def report(
    id: Annotated[str, typer.Argument(help="The alarm's id.")],
    type: Annotated[str, typer.Argument(help="`wayside show` lists those you can make.")],
    token: remote.Token,
    fields: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Such as axles=12,13 outcome=fit."),
    ] = None,
    url: remote.Url = remote.USUAL_URL,
    language: remote.Language = "en",
    as_json: AsJson = False,
) -> None:
    """Report progress on an alarm. Exits with 1, and says what is missing, if it is refused."""
    body = dict(map(_field, fields or [])) | {"type": type.lower().replace("-", "_")}
    case = remote.call(url, token, language, "POST", f"{remote.alarm_path(id)}/reports", json=body)
    (remote.show_json if as_json else remote.show_case)(case)


def _field(typed: str) -> tuple[str, object]:
    """The server reads numbers from text by itself, but not lists or yes and no."""
    name, equals, value = typed.partition("=")
    if not equals:
        raise BadInput(f"{typed!r} should be NAME=VALUE")
    if name == "axles":
        return name, value.replace(",", " ").split()
    return name, _ANSWERS.get(value.lower(), value) if name == "freight" else value
