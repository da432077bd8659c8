"""Decoding text whose encoding nobody states."""

import re

_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    # Central European: Windows, ISO, DOS and the old Mac.
    *("cp1250", "iso8859-2", "cp852", "mac_latin2"),
)
# A byte order mark, or a Hungarian accented letter in UTF-8.
_UTF8_LETTER = re.compile(rb"\xef\xbb\xbf|[\xc3\xc5][\x80-\xbf]")
# A run of ASCII, but for two characters at each end.
_PLAIN = re.compile(rb"(?<=[\t-~]{2})[\t-~]+(?=[\t-~]{2})")


def decode(content: bytes) -> str:
    """Never fails: what is no text is left for its parser to refuse."""
    import chardet  # Slow to import, and most commands read no file of a user's.

    encoding = chardet.detect(
        sample := _sample(content),
        include_encodings=_ENCODINGS,
        no_match_encoding="utf-8",
        # The first accent may be on the last line.
        max_bytes=len(sample) + 1,
        compat_names=False,
    )["encoding"]
    # chardet names none for text with control characters.
    text = content.decode(encoding or "utf-8", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _sample(content: bytes) -> bytes:
    """What chardet is shown: the accents, since English and figures only mislead it.

    It ends at the first letter in UTF-8, or one stray byte further on would garble them all.
    """
    letter = _UTF8_LETTER.search(content)
    start = content[: letter.end()] if letter else content
    # An even number of bytes is cut, to keep UTF-16 whole. chardet weighs only the first 16 kB.
    return _PLAIN.sub(lambda run: b"  "[len(run[0]) % 2 :], start, count=5000)
