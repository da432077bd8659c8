from pathlib import Path
from typing import Annotated

import typer

from common.errors import BadInput
from common.fields import printable
from wayside.cli.data_folder import settings_of
from wayside.cli.options import Data
from wayside.locations import account_copy_in, rehearsal_mark

app = typer.Typer()

_TO_CHECK = "Open cases, which send and permit nothing until each is checked on the console: {}."
_ACCOUNTS_ARE_OLD = (
    "Accounts, passwords and tokens are as in the backup. If you still have the old data folder, "
    "copy its file of the same name to {} before the start. If not, revoke again all that was "
    "revoked since."
)


@app.command()
def restore(
    file: Annotated[Path | None, typer.Argument(help="A file that `wayside backup` made.")] = None,
    mark: Annotated[
        bool,
        typer.Option("--mark", help="Instead, say that other tools have restored the register."),
    ] = False,
    live: Annotated[
        bool, typer.Option("--live", help="It replaces the real server, and is no rehearsal.")
    ] = False,
    data: Data = None,
) -> None:
    """Restore a backup into a new or empty data folder."""
    from wayside.ops import restore as restoring

    settings = settings_of(data)
    if (file and mark) or not (file or mark or live):
        raise BadInput("give either a backup's file or --mark")
    if mark:
        print(_TO_CHECK.format(restoring.mark_restored(settings)))
    restored = file and restoring.restore(settings, file)
    if live:
        rehearsal_mark(settings.data).unlink(missing_ok=True)
    if not restored:
        return
    manifest, still_open = restored
    print(f"Restored {settings.data} as it was at {manifest.taken_at:%Y-%m-%d %H:%M:%S} UTC.")
    print(_TO_CHECK.format(still_open))
    print("Alarms and reports that came after that time are missing. Check them by phone.")
    if folder := restoring.keep_later_accounts(settings.data, manifest):
        print(printable(f"Accounts, passwords and tokens are as they last were in {folder}."))
    else:
        print(_ACCOUNTS_ARE_OLD.format(account_copy_in(settings.data)))
    # The backup has brought its own settings file.
    try:
        settings = settings_of(settings.data)
    except BadInput as error:
        print(f"Before you start the server, mend its {error}")
        return
    if refusal := restoring.refusal_to_start(settings):
        print(f"The server will not start yet: {refusal}.")
    lacking = restoring.lacking(settings)
    if lacking.key:
        print(
            f"The signing key is missing. Before you start the server, copy it to "
            f"{settings.key_file}; `wayside evidence key` must then show {lacking.key}.\n"
            "If it is lost, the server makes a new one. Old signatures stay valid: "
            "give `wayside audit` both public keys, each with --key."
        )
    if lacking.archive_files:
        print(f"Copy these archive files to {settings.archive_folder}:")
        print(printable("\n".join(f"  {name}" for name in lacking.archive_files)))
