import asyncio
import json
from dataclasses import asdict

import typer

from wayside.cli.data_folder import settings_of
from wayside.cli.options import AsJson, Data

app = typer.Typer()


@app.command()
def doctor(data: Data = None, as_json: AsJson = False) -> None:
    """Check the engine, workers, database, adapters, contacts and clock. Exits 1 if one fails."""
    from wayside.ops.doctor.examination import examine

    findings = asyncio.run(examine(settings_of(data)))
    healthy = all(finding.status != "failed" for finding in findings)
    if as_json:
        print(json.dumps({"healthy": healthy, "checks": [asdict(found) for found in findings]}))
    else:
        width = max(len(finding.check) for finding in findings)
        for finding in findings:
            print(f"{finding.status:8} {finding.check:{width}}  {finding.detail}")
    raise typer.Exit(0 if healthy else 1)
