import sys
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from common.errors import BadInput
from common.names import find
from common.parsing.encodings import decode
from states.core.parties import Actor
from wayside.cli.data_folder import settings_of, writing
from wayside.cli.options import Columns, Data, DryRun

app = typer.Typer(name="user", help="Manage accounts, also while serving.", no_args_is_help=True)

AccountName = Annotated[str, typer.Argument(metavar="NAME")]
Undertaking = Annotated[str | None, typer.Option(help="The undertaking it acts for.")]
Territories = Annotated[
    list[str] | None,
    typer.Option(help="A dispatcher's or regional controller's; repeatable.", show_default="all"),
]
Detectors = Annotated[
    list[str] | None,
    typer.Option(help="A detector whose token it is; repeatable.", show_default="all"),
]


@app.command()
def add(
    name: AccountName,
    role: Annotated[
        str,
        typer.Option(
            help="detector, station, line_dispatcher, regional_controller, undertaking, "
            "auditor, admin or traffic_system."
        ),
    ],
    post: Annotated[
        list[str] | None, typer.Option(help="A station it acts for; repeatable.")
    ] = None,
    undertaking: Undertaking = None,
    territory: Territories = None,
    detector: Detectors = None,
    data: Data = None,
) -> None:
    """Make an account. The last line printed is its API token."""
    from register.access import accounts
    from wayside.auth import account_changes
    from wayside.auth.accounts import new_actor

    actor = new_actor(
        name, role, posts=post, undertaking=undertaking, territories=territory, detectors=detector
    )
    with writing(settings_of(data), create=True) as db:
        account_changes.add(db, accounts.COMMAND_LINE, actor)
        token = account_changes.issue_token(db, accounts.COMMAND_LINE, name)
    _warn_of_unknown([actor], data)
    print(f"Made the account {actor.name}. For the console, run `wayside user password` too.")
    print(f"Its API token is shown only now:\n{token}")


@app.command()
def edit(
    name: AccountName,
    role: Annotated[str | None, typer.Option(help="Its new role; as for `add`.")] = None,
    post: Annotated[
        list[str] | None, typer.Option(help="All the stations it acts for; repeatable.")
    ] = None,
    undertaking: Undertaking = None,
    territory: Territories = None,
    detector: Detectors = None,
    unbound: Annotated[bool, typer.Option("--all", help="All territories or detectors.")] = False,
    data: Data = None,
) -> None:
    """Change an account's role, or what it acts for. Its password and tokens stay."""
    from register.access import accounts
    from wayside.auth import account_changes
    from wayside.auth.accounts import new_actor

    if not (role or post or undertaking or territory or detector or unbound):
        raise BadInput("give --role, --post, --undertaking, --territory, --detector or --all")
    with writing(settings_of(data)) as db:
        old = accounts.named(db, name)
        if not role or role.lower() == old.role:
            post, undertaking = post or old.posts, undertaking or old.undertaking
            if not unbound:
                territory, detector = territory or old.territories, detector or old.detectors
        actor = new_actor(
            old.name,
            role or old.role,
            posts=post,
            undertaking=undertaking,
            territories=territory,
            detectors=detector,
        )
        account_changes.change(db, accounts.COMMAND_LINE, actor)
    _warn_of_unknown([actor], data)
    print(f"Changed the account {actor.name}.")
    _warn_of_unworked(old, data)


@app.command("import")
def import_(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV or XLSX: name, role, and optionally posts, territories, undertaking, "
            "detectors. - is standard input.",
        ),
    ],
    columns: Columns = None,
    dry_run: DryRun = False,
    data: Data = None,
) -> None:
    """Make or change the accounts in a table: all rows or none. It issues no token."""
    from common.parsing.files import refuse_faults
    from register.access import accounts
    from wayside.auth import account_changes
    from wayside.auth.account_table import account_table, accounts_in
    from wayside.cli.inputs import source_name
    from wayside.cli.table_input import choices_of, table_in

    rows, faults = accounts_in(table_in(file, account_table, choices_of(columns, None)))
    refuse_faults(source_name(file), [] if rows or faults else ["no account in it"])
    made = changed = 0
    with writing(settings_of(data), create=True) as db:
        for number, actor in rows.items():
            try:
                if not (old := accounts.find(db, actor.name)):
                    account_changes.add(db, accounts.COMMAND_LINE, actor)
                    made += 1
                elif old.role != actor.role:
                    raise BadInput(f"{old.name} exists with the role {old.role}; use `user edit`")
                elif old.scope != actor.scope:
                    account_changes.change(db, accounts.COMMAND_LINE, actor)
                    changed += 1
            except BadInput as error:
                faults.append(f"row {number}: {error}")
        refuse_faults(source_name(file), faults and [*faults[:50], "nothing was imported"])
        if dry_run:
            db.rollback()
    _warn_of_unknown(list(rows.values()), data)
    counts = f"{made} made, {changed} changed, {len(rows) - made - changed} as they were"
    print(f"Dry run, nothing stored: {counts}." if dry_run else f"Accounts: {counts}.")
    if made and not dry_run:
        print("Each new one needs `wayside user password` or `wayside user token`.")


def _warn_of_unworked(former: Actor, data: Path | None) -> None:
    """Of the posts that the account acted for until this command."""
    from wayside.auth import staffing

    with writing(settings_of(data)) as db:
        idle = staffing.unworked(db, former.posts)
    for post in idle:
        if former.acts_for(post.party):
            print(f"wayside: warning: {post.text}", file=sys.stderr)


def _warn_of_unknown(actors: list[Actor], data: Path | None) -> None:
    """Only a warning: the name may be misspelt, or be in a file that is still to come."""

    if not any(actor.posts or actor.territories or actor.detectors for actor in actors):
        return
    from wayside.services.rules.files import RuleFolders

    try:
        rules = RuleFolders.of(settings_of(data)).rules(forgiving=True)
    except BadInput:
        return  # The account is changed by now, so the command must still finish.
    for lacks, known, names in (
        ("no site or line has a station", rules.stations, [a.posts for a in actors]),
        ("the network has no territory", rules.territories, [a.territories for a in actors]),
        ("there is no detector", list(rules.sites), [a.detectors for a in actors]),
    ):
        for name in dict.fromkeys(chain(*names)):
            if not find(name, known):
                hint = "".join(f" Did you mean {n}?" for n in get_close_matches(name, known, 1))
                print(f"wayside: warning: {lacks} {name}.{hint}", file=sys.stderr)


@app.command("list")
def list_(data: Data = None) -> None:
    """List the accounts."""
    from register.access import accounts

    with writing(settings_of(data)) as db:
        for actor, disabled in accounts.everyone(db):
            acts_for = ", ".join(actor.scope)
            print(f"{actor.name:24} {actor.role:20} {acts_for}{' (disabled)' * disabled}".rstrip())


@app.command()
def password(name: AccountName, data: Data = None) -> None:
    """Set the console password. Without a terminal it is the first line of standard input."""
    from register.access import accounts
    from wayside.auth import account_changes, passwords

    if sys.stdin.isatty():
        typed = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        typed = decode(sys.stdin.buffer.readline(8 * passwords.LONGEST)).rstrip("\n")
    hashed = passwords.hashed(typed)
    with writing(settings_of(data)) as db:
        account_changes.set_password(db, accounts.COMMAND_LINE, name, hashed)
    print(f"The password of {name} is set, and its sessions are ended.")


@app.command()
def token(name: AccountName, data: Data = None) -> None:
    """Issue one more API token."""
    from register.access import accounts
    from wayside.auth import account_changes

    with writing(settings_of(data)) as db:
        issued = account_changes.issue_token(db, accounts.COMMAND_LINE, name)
    print(issued)


@app.command()
def revoke(name: AccountName, data: Data = None) -> None:
    """Revoke all of an account's API tokens, at once."""
    from register.access import accounts
    from wayside.auth import account_changes

    with writing(settings_of(data)) as db:
        count = account_changes.revoke_tokens(db, accounts.COMMAND_LINE, name)
        actor = accounts.named(db, name)
    print(f"Tokens revoked: {count}")
    _warn_of_unworked(actor, data)


@app.command()
def disable(name: AccountName, data: Data = None) -> None:
    """Shut an account out, at once."""
    _set_disabled(name, data, True)


@app.command()
def enable(name: AccountName, data: Data = None) -> None:
    """Let a disabled account in again."""
    _set_disabled(name, data, False)


def _set_disabled(name: str, data: Path | None, disabled: bool) -> None:
    from register.access import accounts
    from wayside.auth import account_changes

    with writing(settings_of(data)) as db:
        account_changes.set_disabled(db, accounts.COMMAND_LINE, name, disabled)
        actor = accounts.named(db, name)
    print(f"{name} is {'disabled' if disabled else 'enabled'}.")
    _warn_of_unworked(actor, data)
