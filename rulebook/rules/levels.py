"""Which of a site's levels a sender means by a word."""

import re

from common.names import find, fold
from rulebook.rules.site import Site

# Words that mean the same level, folded.
_SYNONYMS = (("red", "voros", "piros", "rot"), ("yellow", "sarga", "gelb"))
# What people write around a level: "piros riasztás", "level R1".
_FILLERS = ("alarm", "level", "riasztas", "szint", "szintu", "jelzes", "fokozat")
_NO_ALARM = (
    *("0", "no", "none", "false", "ok", "normal", "clear", "green"),
    *("nem", "nincs", "rendben", "normalis", "zold"),
)


def level_named(word: str, site: Site) -> str | None:
    """By its code, its name in either language, or another word for its colour."""
    if code := find(word, site.levels):
        return code
    wanted = _plain(word)
    meant = next((group for group in _SYNONYMS if wanted in group), (wanted,))
    fitting = [
        code
        for code, level in site.levels.items()
        if any(name and _plain(name) in meant for name in (code, level.name.en, level.name.hu))
    ]
    return site.by_rank(fitting)[0] if wanted and fitting else None


def means_no_alarm(word: str) -> bool:
    return _plain(word) in _NO_ALARM


def _plain(words: str) -> str:
    return "".join(w for w in map(fold, re.split(r"[\s_-]+", words)) if w not in _FILLERS)
