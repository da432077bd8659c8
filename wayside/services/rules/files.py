"""The rule files in an installation's folders, and its copy of the rules' history."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from common.atomic_files import write_atomically
from common.errors import BadInput
from common.last_good import FaultyFile, load_or_last_good
from common.parsing.files import read_text
from rulebook.rules import loading
from rulebook.rules.history import Change, History
from rulebook.rules.rule_set import NETWORK, Item, RuleSet, Texts, item_of
from wayside.locations import last_good_copies

if TYPE_CHECKING:
    from wayside.settings import Settings

log = logging.getLogger(__name__)

# The version of files that no server has recorded yet.
UNRECORDED = "unrecorded files"


@dataclass(frozen=True)
class RuleFolders:
    # None to leave an installation's copies and history out of it.
    data: Path | None
    sites: Path | None
    lines: Path | None = None
    with_packaged: bool = True

    @classmethod
    def of(cls, settings: "Settings") -> Self:
        return cls(settings.data, settings.own_sites, settings.own_lines, settings.packaged_sites)

    def read(self, forgiving: bool = False, keep: bool = False) -> tuple[Texts, list[FaultyFile]]:
        """One faulty file must not stop a server, so `forgiving` takes its last good copy.

        Only a server keeps copies: a command may run as another user.
        """
        texts: Texts = {}
        faulty: list[FaultyFile] = []
        for kind, folder in (("site", self.sites), ("line", self.lines)):
            paths, load = loading.toml_files(folder) if folder else [], partial(_load, kind, texts)
            if not (forgiving and self.data):
                texts.update(load(path) for path in paths)
                continue
            copies = last_good_copies(self.data) / f"{kind}s"
            # Of two files with one id, the one that was in use before stays in use.
            for path in sorted(paths, key=lambda path: not (copies / path.name).exists()):
                found, fault = load_or_last_good(path, copies, load, keep)
                faulty += [fault] if fault else []
                texts.update([found] if found else [])
        return texts, faulty

    def edits(self, history: History, forgiving: bool = True) -> Change | None:
        """What a start would change now."""
        files = self.read(forgiving)[0]
        removable = self.removable(files, history)
        return history.change_by(UNRECORDED, files, removable, self.with_packaged)

    def removable(self, files: Texts, history: History) -> Texts:
        """A new machine that was given no files has removed none."""
        return history.files if files else (self.copy() or History()).files

    def rules(self, forgiving: bool = False, history: History | None = None) -> RuleSet:
        """What a server would run if it started now. Without `history`, by this folder's copy."""
        now = datetime.now(UTC)
        history = (history or self.copy() or History()).after([], now)
        edits = filter(None, [self.edits(history, forgiving)])
        return history.after(edits, now).rules(self.with_packaged)

    def copy(self) -> History | None:
        with suppress(OSError, ValueError):
            return History.model_validate_json(self._copy.read_bytes()) if self._copy else None
        return None

    def keep_copy(self, history: History) -> None:
        if not (path := self._copy) or history == (self.copy() or History()):
            return
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(path, history.model_dump_json().encode())
        except OSError as error:
            log.warning("No copy of the rules could be kept for a start in an outage: %s", error)

    @property
    def _copy(self) -> Path | None:
        return self.data and last_good_copies(self.data) / "rules.json"


def _load(kind: str, so_far: Texts, path: Path) -> tuple[Item, str]:
    text = read_text(path)
    item = item_of(
        NETWORK if kind == "site" and loading.is_network_file(path) else kind, text, path
    )
    if item in so_far:
        id = item.rpartition("/")[2]
        raise BadInput(f"{path}: another file in this folder also has the id {id}")
    return item, text
