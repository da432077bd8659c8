"""Shows a stored clause, such as "004 §2.1.5", under the name by which staff know its text."""

import re
import tomllib
from pathlib import Path

from common.text import Text, joined, listed, msg, verbatim

_FILE = Path(__file__).parent / "instructions.toml"
INSTRUCTIONS = tomllib.loads(_FILE.read_text(encoding="utf-8"))
_OUR_MARKS = (msg("our rule"), msg("our deadline"), msg("our reading"), msg("our advisory"))
_CLAUSE = re.compile(r"(\w+)((?:,? §[0-9]+(?:\.[0-9]+)*)+)")


def instruction_name(id: str) -> Text:
    """Its place and subject, with its number if it has one."""
    if not (known := INSTRUCTIONS.get(id)):
        return verbatim(id)
    name = Text(en=known["en"], hu=known["hu"])
    return joined([name, verbatim(f"({known['number']})")], " ") if "number" in known else name


def instruction_of(clause: str) -> str | None:
    """The key in `instructions.toml` of the text that a clause is from."""
    match = _CLAUSE.fullmatch(clause)
    return match[1] if match and match[1] in INSTRUCTIONS else None


def sections_of(clause: str) -> Text:
    """The clause without its instruction, for a document that names that once."""
    numbers = re.findall(r"§([0-9.]+)", clause)
    return verbatim(listed(msg("§{section}", section=number) for number in numbers))


def cited(clause: str) -> Text:
    """A clause of a text that is not in `instructions.toml` is shown as its site file has it."""
    if "; " in clause:
        return joined(map(cited, clause.split("; ")))
    if not (id := instruction_of(clause)):
        return next((mark for mark in _OUR_MARKS if mark.en == clause), None) or verbatim(clause)
    text = msg("{instruction} {sections}")
    return text.fill(instruction=instruction_name(id), sections=sections_of(clause))
