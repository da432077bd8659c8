"""Decoding text whose encoding nobody states."""

import re

_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    # Central European: Windows, ISO, DOS and the old Mac.
    *("cp1250", "iso8859-2", "cp852", "mac_latin2"),
)
# A run of ASCII, but for two characters at each end.
_PLAIN = re.compile(rb"(?<=[\t-~]{2})[\t-~]+(?=[\t-~]{2})")


def decode(content: bytes) -> str:
    """Never fails: what is no text is left for its parser to refuse."""
    import chardet  # Slow to import, and most commands read no file of a user's.

    # English headings and figures would outweigh a lone "Rákos". An even number of bytes is cut,
    # which keeps UTF-16 whole.
    sample = _PLAIN.sub(lambda run: b"  "[len(run[0]) % 2 :], content, count=5000)
    encoding = chardet.detect(
        sample,
        include_encodings=_ENCODINGS,
        no_match_encoding="utf-8",
        # The first accent may be on the last line.
        max_bytes=len(sample) + 1,
        compat_names=False,
    )["encoding"]
    # chardet names none for text with control characters.
    text = content.decode(encoding or "utf-8", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
