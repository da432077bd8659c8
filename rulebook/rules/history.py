"""Which rules apply when. Each change replaces whole files, over the packaged ones."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel

from rulebook.rules.rule_set import Item, RuleSet, Texts, digest, packaged_texts, say_the_same


class Change(BaseModel):
    """A change of the rules. The register stores it, so it may only gain fields with defaults."""

    id: str
    # "files" is what a server found in its folders as it started.
    origin: Literal["files", "proposal"]
    # None removes the item.
    texts: dict[Item, str | None]
    # The digest of the packaged rules beneath them.
    packaged: str | None = None
    # Set if it was approved for a later time. Any other applies whatever the clock says.
    scheduled_for: datetime | None = None


class Source(BaseModel):
    text: str | None
    change: str
    from_files: bool


class History(BaseModel):
    """The changes so far, added up. A server keeps a copy, to start without its register."""

    format: int = 1
    version: str | None = None
    own: dict[Item, Source] = {}
    # The folders as they last were, and the packaged rules beside them.
    files: Texts = {}
    packaged: str | None = None
    waiting: list[Change] = []

    def after(self, changes: Iterable[Change], now: datetime) -> Self:
        """`changes` are in the order in which they take effect."""
        later = self.model_copy(
            update={"own": dict(self.own), "files": dict(self.files), "waiting": []}
        )
        for change in (*self.waiting, *changes):
            if change.scheduled_for and change.scheduled_for > now:
                later.waiting.append(change)
            else:
                later._apply(change)
        return later

    def _apply(self, change: Change) -> None:
        from_files, before = change.origin == "files", (dict(self.own), self.packaged)
        for item, text in change.texts.items():
            known = self.own.get(item)
            if from_files and text is None:
                self.files.pop(item, None)
                # Tidying an outdated file away must not undo the change that replaced it.
                if known and known.from_files:
                    del self.own[item]
                continue
            if from_files and text is not None:
                self.files[item] = text
            if not (known and say_the_same(known.text, text)):
                self.own[item] = Source(text=text, change=change.id, from_files=from_files)
        if from_files or not self.packaged:
            self.packaged = change.packaged
        if (self.own, self.packaged) != before:
            self.version = change.id

    def edits_in(self, files: Texts, removable: Iterable[Item]) -> dict[Item, str | None]:
        """How these files differ from those last seen."""
        gone = dict.fromkeys(i for i in removable if i in self.files and i not in files)
        return gone | {i: t for i, t in files.items() if not say_the_same(self.files.get(i), t)}

    def change_by(
        self, id: str, files: Texts, removable: Iterable[Item], with_packaged: bool
    ) -> Change | None:
        """What a start with these files changes, if anything."""
        edits, packaged = self.edits_in(files, removable), packaged_digest(with_packaged)
        if edits or (self.version and packaged != self.packaged):
            return Change(id=id, origin="files", texts=edits, packaged=packaged)
        return None

    def superseded_files(self) -> list[Item]:
        """Those in the folders that an approved change has replaced."""
        return [i for i, text in self.files.items() if not say_the_same(self.own[i].text, text)]

    def rules(self, with_packaged: bool) -> RuleSet:
        beneath = _beneath(with_packaged)
        texts = beneath | {item: source.text for item, source in self.own.items()}
        return RuleSet(
            self.version or f"packaged-{digest(beneath)[:6]}",
            {item: text for item, text in texts.items() if text},
            {item: source.change for item, source in self.own.items()},
        )


def packaged_digest(with_packaged: bool) -> str:
    return digest(_beneath(with_packaged))


def _beneath(with_packaged: bool) -> Texts:
    return packaged_texts() if with_packaged else {}
