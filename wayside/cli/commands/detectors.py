import typer

from wayside.cli.remote import Server, say, show_heading, when, with_server

app = typer.Typer()


@app.command()
@with_server
def detectors(server: Server) -> None:
    """Show each detector's state on a running server, with its outages, faults and advisories."""
    for detector in server.ask("GET", "detectors")["detectors"]:
        heard = when(detector["last_heard"]) or "never"
        say(f"{detector['id']:<22} {detector['state']:<15} last heard {heard}")
        for case in detector["cases"]:
            show_heading(case, "  ")
