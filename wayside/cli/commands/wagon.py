from typing import Annotated, Any

import typer

from wayside.cli.remote import Server, path, say, show_heading, when, with_server

app = typer.Typer()


@app.command()
@with_server
def wagon(
    server: Server,
    number: Annotated[str, typer.Argument(help="With or without spaces and hyphen.")],
    limit: Annotated[int, typer.Option(min=1, max=200, help="The most passages.")] = 50,
) -> None:
    """Show a wagon's passages, alarms and advisories on a running server, newest first."""
    found = server.ask("GET", path("wagons", number), params={"limit": limit})
    if not found["valid_number"]:
        print("Warning: this is not 12 digits with a right check digit.")
    for passage in found["passages"]:
        at, train = when(passage["detected_at"]), passage["train"] or "?"
        say(f"{at}  {passage['detector']:<20} train {train:<8} {_seen(passage)}")
    if not found["passages"]:
        print("No passage of this wagon is on record.")
    for advisory in found["advisories"]:
        show_heading(advisory)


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
