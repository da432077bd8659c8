import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from common.errors import BadInput
from common.fields import printable
from register import clock
from wayside.cli.data_folder import reading, settings_of
from wayside.cli.options import AsJson, Data, PublicKeys

app = typer.Typer(
    name="evidence",
    help="Export evidence and verify it. None needs a server.",
    no_args_is_help=True,
)


@app.command()
def bundle(
    id: Annotated[str, typer.Argument(metavar="CASE")],
    data: Data = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", show_default="CASE-evidence.zip")
    ] = None,
    language: Annotated[Literal["hu", "en"], typer.Option(help="Of the PDFs.")] = "hu",
) -> None:
    """Write one case's evidence to a signed ZIP file."""
    from review.evidence.bundle import gather, make_bundle
    from review.evidence.keys import load_signer
    from review.evidence.signatures import OwnFile
    from wayside.refusals import Refusal
    from wayside.services.review.sign_off import find_case

    settings = settings_of(data)
    kept = OwnFile(settings.checkpoint_file)
    with reading(settings) as db:
        try:
            evidence = gather(db, find_case(db, id, settings.archive_folder), kept)
        except Refusal as refusal:
            raise BadInput(str(refusal)) from None
    signer, now = load_signer(settings.key_file), clock.now()
    content = make_bundle(evidence, signer, "command line", now, language, settings.training)
    path = out or Path(f"{id.replace('/', '-')}-evidence.zip")
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from None
    if not evidence.stored.workflow_runs:
        print("wayside: none of this case's Temporal history is archived yet", file=sys.stderr)
    print(path)


@app.command()
def verify(
    file: Path,
    key: PublicKeys = None,
    as_json: AsJson = False,
    replay: Annotated[bool, typer.Option("--replay", help="Also replay its histories.")] = False,
) -> None:
    """Check a period report, or check a bundle and judge its case afresh.

    Exits with 0 if it is intact, whatever the verdicts; 1 if not; 2 if it cannot be read.
    """
    from review.evidence import keys, signed_zip, verifying
    from review.findings import Findings
    from review.period import bundle as period

    files, trusted = signed_zip.unpack(file), {keys.read_public(path) for path in key or []}
    if period.is_period_report(files):
        about, faults = period.verify(files, trusted)
        _say_of_period(about | {"key_checked": bool(key)}, list(map(str, faults)), as_json)
        raise typer.Exit(1 if faults else 0)
    result = verifying.verify(files, trusted)
    findings = Findings(every_verdict=as_json)
    findings.take_all([result.found], replay)
    findings.about |= {
        "case": printable(result.found.stored.id),
        "rows": len(result.found.stored.rows),
        "unsigned_rows": result.unsigned_rows,
        "keys": sorted(map(keys.fingerprint, result.keys)),
        "key_checked": bool(key),
    }
    (findings.write_json if as_json else findings.write_text)(sys.stdout)
    raise typer.Exit(1 if findings.tampering or findings.replay_failures else 0)


def _say_of_period(about: dict[str, Any], faults: list[str], as_json: bool) -> None:
    if as_json:
        tampering = [{"what": "bundle_edited", "text": fault} for fault in faults]
        print(json.dumps({"format": 1, "intact": not faults, "tampering": tampering, **about}))
        return
    lines = [*faults, f"The period report is {'NOT INTACT' if faults else 'intact'}."]
    if not faults:
        lines += [f"Period: {about['period']}", f"Signed by: {about['keys'][0]}"]
        lines += [f"Signed off by: {about['signed_off_by'] or 'nobody'}"]
        lines += [f"Held against a key given with --key: {'yes' if about['key_checked'] else 'no'}"]
    print("\n".join(printable(line.replace("\n", " ")) for line in lines))


@app.command()
def key(data: Data = None) -> None:
    """Print the public key, to be kept elsewhere. Its fingerprint goes to standard error."""
    from review.evidence import keys

    public = keys.load_signer(settings_of(data).key_file).public
    print(keys.public_pem(public), end="")
    print(f"Fingerprint: {keys.fingerprint(public)}", file=sys.stderr)


@app.command()
def checkpoints(data: Data = None) -> None:
    """Print the signed checkpoints, one a line, to be kept elsewhere."""
    from review.evidence.signatures import stored_lines

    with reading(settings_of(data)) as db:
        for line in stored_lines(db):
            print(line)
