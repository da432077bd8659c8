"""The `wayside` command. It imports only the command asked for, so it starts fast."""

import pkgutil
import sys
from importlib import import_module

import typer

from common.errors import BadInput
from wayside import __version__
from wayside.cli import commands, terminal
from wayside.long_lived import long_lived

COULD_NOT_RUN = 2


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_version, help="Show the version."),
) -> None:
    """Takes railway detector alarms from detection to release."""


def build(wanted: str | None = None) -> typer.Typer:
    root = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    root.callback()(_root)
    modules = {
        found.name.rstrip("_"): found.name for found in pkgutil.iter_modules(commands.__path__)
    }
    for name, module in modules.items():
        if wanted == name or wanted not in (*modules, "--version"):
            # An app with a name is a group of commands; one without is a single command.
            root.add_typer(import_module(f"{commands.__name__}.{module}").app)
    return root


def main() -> None:
    terminal.print_what_fits(as_json="--json" in sys.argv)
    with long_lived():
        root = build(sys.argv[1] if len(sys.argv) > 1 else None)
    try:
        root(prog_name="wayside")
    except BadInput as error:
        print(f"wayside: {error}", file=sys.stderr)
        sys.exit(COULD_NOT_RUN)
