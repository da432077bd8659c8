"""Finds the Temporal CLI that the embedded server runs, or fetches conda-forge's build of it."""

import asyncio
import fcntl
import logging
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from hashlib import file_digest
from pathlib import Path

from common.atomic_files import publish
from common.errors import BadInput

log = logging.getLogger(__name__)

CHANNEL, PACKAGE, VERSION = "conda-forge", "temporalio-cli", "1.7.0"
# Of the server inside that CLI.
SERVER_VERSION = "1.31"
_LONGEST_FETCH_SECONDS = 600
_BY_HAND = (
    f"install the Temporal CLI {VERSION} yourself, and put `temporal` on PATH or name it in the "
    "setting temporal.binary"
)


@dataclass(frozen=True)
class Build:
    subdir: str
    name: str
    sha256: str


# By system and processor. Only a build that has been tested is listed.
BUILDS = {
    ("Linux", "x86_64"): Build(
        "linux-64", "h643be8f_0", "e9f74c86435a94c29c3dd4118c68743d0e6ab871fb58a1413899a79a3b97eb72"
    ),
}


def find_or_fetch(chosen: Path | None = None) -> Path:
    """The path in the settings; else one beside the interpreter or on PATH; else the pinned one.

    Temporal never migrates the embedded database, so one that is merely found must have the
    pinned server's version.
    """
    if chosen:
        if not (found := shutil.which(chosen)):
            raise BadInput(
                f"temporal.binary: cannot run {chosen}; name a Temporal CLI, or unset it"
            )
        if (version := _server_version(found)) != SERVER_VERSION:
            log.warning(
                "%s has Temporal %s; Wayside is tested with %s", found, version, SERVER_VERSION
            )
        return Path(found).absolute()
    beside = (Path(sys.executable).parent, Path(sysconfig.get_path("scripts")))
    candidates = (*(folder / "temporal" for folder in beside), Path("temporal"))
    for found in dict.fromkeys(filter(None, map(shutil.which, candidates))):
        if (version := _server_version(found)) == SERVER_VERSION:
            return Path(found).absolute()
        log.warning("%s is not used: it has Temporal %s, not %s", found, version, SERVER_VERSION)
    return pinned()


def _server_version(program: str) -> str:
    """From a line like `temporal version 1.7.0 (Server 1.31.0, UI 2.49.1)`, without the patch."""
    with suppress(OSError, subprocess.SubprocessError):
        said = subprocess.check_output([program, "--version"], stdin=subprocess.DEVNULL, timeout=20)
        if found := re.search(rb"Server (\d+\.\d+)", said):
            return found[1].decode()
    return "of an unknown version"


def pinned() -> Path:
    """conda-forge's build, fetched into the user's cache unless it is there."""
    system = platform.system(), platform.machine()
    if (build := BUILDS.get(system)) is None:
        raise BadInput(f"there is no pinned Temporal CLI for {' on '.join(system)}: {_BY_HAND}")
    program = _cache() / f"{PACKAGE}-{VERSION}-{build.subdir}-{build.name}" / "temporal"
    if not shutil.which(program):
        try:
            _install(build, program)
        except OSError as error:
            raise BadInput(
                f"cannot keep the Temporal CLI in {program.parent}: {error.strerror}. "
                f"Set XDG_CACHE_HOME to a folder that can be written, or {_BY_HAND}"
            ) from None
    return program


def _cache() -> Path:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises if there is none)
    return (chosen if chosen.is_absolute() else home.absolute() / ".cache") / "wayside"


def _install(build: Build, program: Path) -> None:
    """The program appears whole or not at all, also if several servers start at once."""
    program.parent.mkdir(parents=True, exist_ok=True)
    with (program.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if shutil.which(program):
            return
        log.info("Fetching %s %s from %s, once", PACKAGE, VERSION, CHANNEL)
        with tempfile.TemporaryDirectory(dir=program.parent) as scratch:
            # In a thread of its own, since the caller's may already run an event loop.
            with ThreadPoolExecutor(1) as thread:
                unpacked = thread.submit(asyncio.run, _fetch(build, Path(scratch))).result()
            unpacked.chmod(0o755)
            publish(unpacked, program)


async def _fetch(build: Build, scratch: Path) -> Path:
    from rattler import Channel, Client
    from rattler.package_streaming import download_to_path, extract

    archive = scratch / f"{PACKAGE}-{VERSION}-{build.name}.conda"
    url = f"{Channel(CHANNEL).base_url.rstrip('/')}/{build.subdir}/{archive.name}"
    try:
        await download_to_path(Client(timeout=_LONGEST_FETCH_SECONDS), url, archive)
    except Exception as error:  # rattler's errors share no base class
        raise BadInput(
            f"the Temporal CLI is not installed, and {PACKAGE} {VERSION} could not be fetched from "
            f"{CHANNEL} ({error}). Run `wayside temporal install` when there is a network, "
            f"or {_BY_HAND}"
        ) from None
    with archive.open("rb") as file:
        if file_digest(file, "sha256").hexdigest() != build.sha256:
            raise BadInput(f"{archive.name} does not have its pinned SHA-256, so it was discarded")
    extract(archive, scratch / "package")
    return scratch / "package" / "bin" / "temporal"
