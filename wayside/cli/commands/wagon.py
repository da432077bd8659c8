from typing import Annotated, Any

import typer

from wayside.cli import remote
from wayside.cli.case_commands import path
from wayside.cli.options import AsJson

app = typer.Typer()


@app.command()
def wagon(
    number: Annotated[str, typer.Argument(help="With or without spaces and hyphen.")],
    token: remote.Token,
    limit: Annotated[int, typer.Option(min=1, max=200, help="The most passages.")] = 50,
    url: remote.Url = remote.USUAL_URL,
    language: remote.Language = "en",
    as_json: AsJson = False,
) -> None:
    """Show a wagon's passages, alarms and advisories on a running server, newest first."""
    found = remote.call(
        url, token, language, "GET", path("wagons", number), params={"limit": limit}
    )
    if as_json:
        remote.show_json(found)
        return
    if not found["valid_number"]:
        print("Warning: this is not 12 digits with a right check digit.")
    for passage in found["passages"]:
        at, train = remote.when(passage["detected_at"]), passage["train"] or "?"
        remote.say(f"{at}  {passage['detector']:<20} train {train:<8} {_seen(passage)}")
    if not found["passages"]:
        print("No passage of this wagon is on record.")
    for advisory in found["advisories"]:
        remote.show_heading(advisory)


def _seen(passage: dict[str, Any]) -> str:
    measured = {
        "hottest_c": "hottest bearing {:g} °C",
        "ambient_c": "ambient {:g} °C",
        "heaviest_t": "heaviest axle {:g} t",
    }
    parts = [
        words.format(passage[key]) for key, words in measured.items() if passage[key] is not None
    ]
    if passage["alarm"]:
        levels = ", ".join(dict.fromkeys(finding["level"] for finding in passage["findings"]))
        kind = f"{passage['dismissed']} alarm" if passage["dismissed"] else "alarm"
        parts.append(f"{kind} {passage['alarm']} ({levels or 'no finding on this wagon'})")
    return ", ".join(parts + [f"inspected: {done['outcome']}" for done in passage["inspections"]])
