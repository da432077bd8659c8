import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from register import clock
from wayside.cli.data_folder import settings_of
from wayside.cli.options import Data
from wayside.locations import backup_mark

app = typer.Typer()


@app.command()
def backup(
    file: Annotated[str, typer.Argument(help="A new file, or a folder to make one in.")],
    data: Data = None,
    without_key: Annotated[
        bool, typer.Option("--without-key", help="Leave the signing key out. Keep it elsewhere.")
    ] = False,
) -> None:
    """Copy the whole data folder into one file. The server may be running."""
    from wayside.ops.backup import back_up

    target = Path(file)
    if target.is_dir() or file.endswith("/"):
        target /= f"wayside-{clock.now():%Y%m%dT%H%M%SZ}.zip"
    settings = settings_of(data)
    manifest, left_out = back_up(settings, target, with_key=not without_key)
    with suppress(OSError):  # A backup may be made by a user who can only read the folder.
        backup_mark(settings.data).touch()
    if left_out:
        why = "are missing from" if settings.archives_are_in_data else "must be backed up from"
        what = f"archive files that are not in this backup, and {why} {settings.archive_folder}"
        print(f"wayside: {what}: {len(left_out)}", file=sys.stderr)
    print(f"Backed up {len(manifest.files)} files, {target.stat().st_size / 1e6:.1f} MB, to:")
    print(target)
