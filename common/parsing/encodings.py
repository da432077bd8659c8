"""Decoding text whose encoding nobody states."""

import chardet

from common.errors import BadInput
from common.text import msg

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Central European: Windows, ISO, DOS and the old Mac.
_CODE_PAGES = ("cp1250", "iso8859-2", "cp852", "mac_latin2")


def decode(content: bytes) -> str:
    encoding = chardet.detect(
        content,
        include_encodings=(*_UNICODE, *_CODE_PAGES),
        no_match_encoding=None,
        # The first accent may be on the last line.
        max_bytes=len(content) + 1,
        compat_names=False,
    )["encoding"]
    if encoding == "utf-8-sig" or (encoding not in _UNICODE and _is_mostly_utf8(content)):
        text = content.decode("utf-8-sig", errors="replace")
    else:
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            raise BadInput(
                msg("the file is not text in UTF-8, UTF-16, Windows-1250 or code page 852")
            ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_mostly_utf8(content: bytes) -> bool:
    """One stray byte makes chardet name a code page, which would garble every other accent."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * stray
