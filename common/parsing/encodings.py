"""Decoding text whose encoding nobody states."""

import re

import chardet

from common.errors import BadInput
from common.text import msg

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Central European, the commonest first: Windows, ISO, DOS and the old Mac.
_CODE_PAGES = ("cp1250", "iso8859-2", "cp852", "mac_latin2")
_SMALL, _CAPITAL = "áéíóöőúüű", "ÁÉÍÓÖŐÚÜŰ"
# Another character; or an accent in the wrong case, beside a digit, or standing alone.
_NOT_HUNGARIAN = re.compile(
    rf"[^\0-\x7f{_SMALL}{_CAPITAL}]|[a-z][{_CAPITAL}]|[{_SMALL}][A-Z\d]|\d[^\0-\x7f]|\b[^\0-\x7f]\b"
)
# Typographic marks where people put them. DOS and the Mac have letters at the same bytes.
_MARKS = re.compile(r"[–°§]|\b…|…\B|[„‘]\b|\b[”’\xa0](?![a-záéíóöőúüű])")
# Windows has these where DOS and the Mac have Ő, Ü and ö.
_NEIGHBOURS_LETTERS = str.maketrans("Šš", "Ss")


def decode(content: bytes, refuse_doubt: bool = True) -> str:
    # chardet would add half a millisecond to every alarm and report. UTF-16 has zero bytes.
    text = content.decode("utf-8-sig", "replace")
    if "\0" in text or "\ufffd" in text:
        text = _decode_any(content, refuse_doubt)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_any(content: bytes, refuse_doubt: bool) -> str:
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
        if encoding not in _UNICODE:
            encoding = _hungarian_code_page(content, refuse_doubt) or encoding
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            raise BadInput(
                msg("the file is not text in UTF-8, UTF-16, Windows-1250 or code page 852")
            ) from None
    return text


def _is_mostly_utf8(content: bytes) -> bool:
    """One stray byte makes chardet name a code page, which would garble every other accent."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * stray


def _hungarian_code_page(content: bytes, refuse_doubt: bool) -> str | None:
    """chardet takes no language hint, and a few accents are too little for it to go by."""
    fitting = (page for page in _CODE_PAGES if _is_hungarian(content.decode(page, "replace")))
    if (page := next(fitting, None)) in (None, "cp1250"):
        return page
    if not _is_hungarian(content.decode("cp1250", "replace").translate(_NEIGHBOURS_LETTERS)):
        return page
    if refuse_doubt:
        raise BadInput(msg("the file's encoding cannot be told from its text; save it as UTF-8"))
    return "cp1250"


def _is_hungarian(text: str) -> bool:
    return not _NOT_HUNGARIAN.search(_MARKS.sub(" ", text))
