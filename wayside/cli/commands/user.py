import sys
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from common.errors import BadInput
from common.names import find
from common.parsing.encodings import decode
from wayside.cli.options import Data
from wayside.settings import load_settings

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from states.core.parties import Actor

app = typer.Typer(name="user", help="Manage accounts, also while serving.", no_args_is_help=True)

AccountName = Annotated[str, typer.Argument(metavar="NAME")]


@contextmanager
def _register(data: Path | None, create: bool = False) -> Iterator["Connection"]:
    from wayside.storage import open_register

    with open_register(load_settings(data), create) as database, database.writing() as db:
        yield db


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
    undertaking: Annotated[str | None, typer.Option(help="The undertaking it acts for.")] = None,
    data: Data = None,
) -> None:
    """Make an account. The last line printed is its API token."""
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes
    from wayside.auth.accounts import new_actor

    actor = new_actor(name, role, post or [], undertaking)
    with _register(data, create=True) as db:
        account_changes.add(db, COMMAND_LINE, actor)
        token = account_changes.issue_token(db, COMMAND_LINE, name)
    _warn_of_unknown(actor.posts, data)
    print(f"Made the account {actor.name}. For the console, run `wayside user password` too.")
    print(f"Its API token is shown only now:\n{token}")


@app.command()
def edit(
    name: AccountName,
    role: Annotated[str | None, typer.Option(help="Its new role; as for `add`.")] = None,
    post: Annotated[
        list[str] | None, typer.Option(help="All the stations it acts for; repeatable.")
    ] = None,
    undertaking: Annotated[str | None, typer.Option(help="The undertaking it acts for.")] = None,
    data: Data = None,
) -> None:
    """Change an account's role, posts or undertaking. Its password and tokens stay."""
    from register.access import accounts
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes
    from wayside.auth.accounts import new_actor

    if not (role or post or undertaking):
        raise BadInput("give --role, --post or --undertaking")
    with _register(data) as db:
        old = accounts.named(db, name)
        if not role or role.lower() == old.role:
            post, undertaking = post or old.posts, undertaking or old.undertaking
        actor = new_actor(old.name, role or old.role, post or [], undertaking)
        account_changes.change(db, COMMAND_LINE, actor)
    _warn_of_unknown(actor.posts, data)
    print(f"Changed the account {actor.name}.")
    _warn_of_unworked(old, data)


def _stations(data: Path | None) -> list[str]:
    from wayside.services.setup.rule_files import RuleFiles

    try:
        return RuleFiles(load_settings(data)).stations
    except BadInput:
        return []  # The account is changed by now, so the command must still finish.


def _warn_of_unworked(former: "Actor", data: Path | None) -> None:
    """Of the posts that the account acted for until this command."""
    from wayside.auth import staffing

    with _register(data) as db:
        idle = staffing.unworked(db, former.posts)
    for post in idle:
        if former.acts_for(post.party):
            print(f"wayside: warning: {post.text}", file=sys.stderr)


def _warn_of_unknown(posts: list[str], data: Path | None) -> None:
    """A misspelt post would get no stop order. It may also be a station that no file names."""
    known = _stations(data) if posts else []
    for post in posts:
        if known and not find(post, known):
            hint = "".join(f" Did you mean {name}?" for name in get_close_matches(post, known, 1))
            print(f"wayside: warning: no site or line has a station {post}.{hint}", file=sys.stderr)


@app.command("list")
def list_(data: Data = None) -> None:
    """List the accounts."""
    from register.access import accounts

    with _register(data) as db:
        for actor, disabled in accounts.everyone(db):
            acts_for = ", ".join(actor.posts) or actor.undertaking or ""
            print(f"{actor.name:24} {actor.role:20} {acts_for}{' (disabled)' * disabled}".rstrip())


@app.command()
def password(name: AccountName, data: Data = None) -> None:
    """Set the console password. Without a terminal it is the first line of standard input."""
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes, passwords

    if sys.stdin.isatty():
        typed = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        typed = decode(sys.stdin.buffer.readline(8 * passwords.LONGEST)).rstrip("\n")
    hashed = passwords.hashed(typed)
    with _register(data) as db:
        account_changes.set_password(db, COMMAND_LINE, name, hashed)
    print(f"The password of {name} is set, and its sessions are ended.")


@app.command()
def token(name: AccountName, data: Data = None) -> None:
    """Issue one more API token."""
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes

    with _register(data) as db:
        issued = account_changes.issue_token(db, COMMAND_LINE, name)
    print(issued)


@app.command()
def revoke(name: AccountName, data: Data = None) -> None:
    """Revoke all of an account's API tokens, at once."""
    from register.access import accounts
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes

    with _register(data) as db:
        count = account_changes.revoke_tokens(db, COMMAND_LINE, name)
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
    from register.journals.setup_log import COMMAND_LINE
    from wayside.auth import account_changes

    with _register(data) as db:
        account_changes.set_disabled(db, COMMAND_LINE, name, disabled)
        actor = accounts.named(db, name)
    print(f"{name} is {'disabled' if disabled else 'enabled'}.")
    _warn_of_unworked(actor, data)
