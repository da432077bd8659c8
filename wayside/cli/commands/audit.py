import sys
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Annotated

import typer

from common.errors import BadInput
from register import clock
from wayside.cli.data_folder import reading, settings_of
from wayside.cli.options import AsJson, Data, PublicKeys
from wayside.cli.progress import with_progress

app = typer.Typer()


@app.command()
def audit(
    data: Data = None,
    as_json: AsJson = False,
    case: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Only this case, with every verdict; repeatable."),
    ] = None,
    key: PublicKeys = None,
    checkpoints: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Checkpoints that were kept elsewhere; repeatable."),
    ] = None,
    archives: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The archive files.", show_default="from the settings"),
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Also replay every archived history. Slow.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 for a missed deadline of our own too.")
    ] = False,
) -> None:
    """Judge every case by its rules and check that the record is intact. It only reads.

    Exits with 0 if clean, 1 for a breach of the instruction or tampering, 2 if it could not run.
    """
    from register.cases import archived
    from register.journals import restores
    from review.audit import Anchors, Audit
    from review.evidence.keys import fingerprint
    from review.findings import Findings

    settings, only = settings_of(data), list(dict.fromkeys(case or []))
    anchors = Anchors.of(settings.key_file, settings.checkpoint_file, key or [], checkpoints or [])
    findings = Findings(bool(only))
    with reading(settings) as db:
        run = Audit(db, anchors, archives or settings.archive_folder, clock.now())
        try:
            cases = run.cases(only) if only or replay else run.findings()
            findings.take_all(with_progress(cases, len(only) or run.total, "Auditing"), replay)
        except BrokenExecutor:
            # An uncaught error would exit with 1, which says that there are findings.
            raise BadInput("one of the audit's processes was killed; is memory short?") from None
        for problem in run.register():
            findings.tampering.add(problem.document())
        for at, to, text in restores.listed(db):
            findings.restores.add({"at": at.isoformat(), "to": to.isoformat(), "text": str(text)})
        findings.about |= {
            "rows": run.rows,
            "unsigned_rows": max(run.rows - run.signatures.signed_up_to, 0),
            "keys": sorted(map(fingerprint, run.signatures.keys)),
            "key_checked": bool(key),
        }
        if files := archived.files(db):
            findings.about |= {"archive_files": len(files), "moved": sum(files.values())}
    (findings.write_json if as_json else findings.write_text)(sys.stdout)
    raise typer.Exit(0 if findings.clean(strict) else 1)
