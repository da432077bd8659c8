import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from common.errors import BadInput
from common.fields import printable
from register import clock
from wayside.cli.data_folder import reading, settings_of
from wayside.cli.options import MOST_DAYS, AsJson, Data, DryRun, PublicKeys

app = typer.Typer(
    name="archive",
    help="Move old, signed-off cases out of the register into signed files.",
    no_args_is_help=True,
)


@app.command()
def move(
    older_than: Annotated[
        int,
        typer.Option(metavar="DAYS", min=1, max=MOST_DAYS, help="Closed at least this long ago."),
    ],
    data: Data = None,
    dry_run: DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Move cases to archive files, for good. The server may be running."""
    from wayside.ops.archiving import move_cases
    from wayside.storage import open_register

    def tell(path: Path) -> None:
        print(f"Wrote {path}", file=sys.stderr if as_json else sys.stdout, flush=True)

    settings = settings_of(data)
    with open_register(settings, create=False) as database:
        outcome = move_cases(settings, database, older_than, dry_run, tell)
    if as_json:
        print(json.dumps({"dry_run": dry_run, **vars(outcome)}, default=str))
        return
    for id in outcome.moved if dry_run else ():
        print(f"{id} would be moved")
    for id, why in outcome.stayed.items():
        print(printable(f"{id} stays: {why}"))
    print(f"Cases {'that would be moved' if dry_run else 'moved'}: {len(outcome.moved)}")
    print(f"Old enough, but not signed off: {outcome.not_signed_off}")
    if outcome.files and not settings.archives_are_in_data:
        print("Copy the new files to a second place: no backup of the register has them.")


@app.command("list")
def list_(data: Data = None, as_json: AsJson = False) -> None:
    """List the archive files, and whether each is there. `wayside audit` checks what is in them."""
    from register.cases import archived

    settings = settings_of(data)
    with reading(settings) as db:
        needed, entries = archived.files(db), archived.written(db)
    present = {path.name for path in settings.archive_folder.glob(f"{archived.FILE_PREFIX}*.zip")}
    files = [
        {
            "file": name,
            "state": "unused" if name not in needed else "there" if name in present else "missing",
            "cases": needed.get(name, 0),
            "sha256": entries[name].data.get("sha256") if name in entries else None,
        }
        for name in sorted({*needed, *present})
    ]
    if as_json:
        print(json.dumps({"folder": str(settings.archive_folder), "files": files}))
        return
    print(f"Archive files in {settings.archive_folder}:{'' if files else ' none'}")
    for file in files:
        print(printable("{file}  {state:7}  cases: {cases}".format(**file)))


@app.command()
def verify(file: Path, key: PublicKeys = None, as_json: AsJson = False) -> None:
    """Check one archive file without the register, and judge its cases afresh.

    Exits with 0 if it is intact, whatever the verdicts; 1 if not; 2 if it cannot be read.
    """
    from review.archives.verifying import verify_file
    from review.evidence.keys import read_public

    if not file.is_file():
        raise BadInput(f"there is no file {file}")
    findings = verify_file(file, {read_public(path) for path in key or []}, clock.now())
    (findings.write_json if as_json else findings.write_text)(sys.stdout)
    raise typer.Exit(1 if findings.tampering else 0)
