"""A message that fits two SMS."""

import unicodedata

# GSM 03.38: two joined messages hold 306 of these characters, but only 134 if there is any other.
TWO_SMS = 306
_GSM = frozenset(
    "@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡"
    "ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_STAND_INS = str.maketrans("őűŐŰ–—„”“’[]{}", 'öüÖÜ--"""\'()()', "°")
_LONGEST_HEAD, _CUT = 90, "..."


def in_gsm(text: str) -> str:
    """Hungarian loses its long accents, as it usually does in an SMS."""
    return "".join(map(_gsm_letter, " ".join(text.translate(_STAND_INS).split())))


def _gsm_letter(letter: str) -> str:
    if letter in _GSM:
        return letter
    return "".join(part for part in unicodedata.normalize("NFKD", letter) if part in _GSM) or "?"


def short_form(head: str, link: str | None, news: list[str], tail: list[str]) -> str:
    """The head and the link come first. The news is cut to leave room for the tail."""
    start = " ".join(filter(None, [_cut(in_gsm(head), _LONGEST_HEAD), link]))
    end = in_gsm(" ".join(tail))
    middle = _cut(in_gsm(" ".join(news)), TWO_SMS - len(start) - len(end) - 2)
    return " ".join(filter(None, [start, middle, end]))


def _cut(text: str, most: int) -> str:
    """At a space, since half of a number would be another number."""
    if len(text) <= most:
        return text
    kept = text[: max(most - len(_CUT) + 1, 0)].rpartition(" ")[0]
    return kept + _CUT if kept else ""
