"""Comparing names the way people type them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_NUMBER_IN_TEXT = re.compile(r"[^0-9]*([0-9].*)", re.DOTALL)
# A suburban route's code has digits of its own, as in S70 2345.
_ROUTE_CODE = re.compile(r"^[A-Za-z]{1,2}[0-9]{1,3} +(?=[0-9]{4})")
_NAME_AFTER = re.compile(r" \(?[^\W\d_]{2}[^0-9]*$")
_PLACEHOLDER = re.compile(r"[^1-9]*|([1-9])\1{5,}")
_MASK = re.compile(r"[*?#]|[xX]{3}")
_NO_NUMBER = ("", "na", "none", "null", "unknown", "ismeretlen", "nincs")


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(filter(str.isalnum, letters))


def same(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and fold(one) == fold(other)


def find(name: str | None, known: Iterable[str]) -> str | None:
    """The known spelling of a typed name."""
    if name is not None:
        wanted = fold(name)
        for candidate in known:
            if fold(candidate) == wanted:
                return candidate
    return None


def _bare(number: str) -> str:
    """A train number without a category before it or a name after it: 563 for IC 563 Tokaj."""
    text = unicodedata.normalize("NFKC", number).strip()
    if not (found := _NUMBER_IN_TEXT.match(_ROUTE_CODE.sub("", text))):
        return text
    return _NAME_AFTER.sub("", found[1]).replace(" ", "")


def is_train_number(number: str) -> bool:
    """Senders put zeros, or a word, where they have no number."""
    return fold(_bare(number)).strip("0x") not in _NO_NUMBER


def is_vehicle_number(number: str) -> bool:
    """Senders put zeros, nines or a word where they have no number, and may mask its digits."""
    return not _PLACEHOLDER.fullmatch(fold(number)) and not _MASK.search(number)


@lru_cache(maxsize=4096)
def train_stem(number: str) -> str:
    """A train number without category, suffix and leading zeros: 47370 for G 047370-1."""
    digits = re.match(r"0*([0-9]+)", _bare(number))
    return digits[1] if digits else fold(number)


def may_be_same_train(one: str | None, other: str | None) -> bool:
    """A number with a suffix (47370-1) and without it may be one train. Two suffixes are two."""
    if not (one and other) or train_stem(one) != train_stem(other) or not is_train_number(one):
        return False
    first, second = (fold(_bare(number)).lstrip("0") for number in (one, other))
    return first == second or train_stem(one) in (first, second)
