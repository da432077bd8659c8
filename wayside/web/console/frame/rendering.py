"""One Jinja environment per language."""

from datetime import datetime
from functools import cache
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from common.language import renderer
from common.text import LOCAL_ZONE, Text, decimal, local_time
from documents.entries import printed_time
from rulebook.instructions.citations import cited
from states.core.case import AnyCase
from states.line.case import LineCase
from wayside.auth import access, passwords
from wayside.web.console.frame import words

TEMPLATES = Path(__file__).parents[1] / "templates"
STATIC = Path(__file__).parents[1] / "static"


def render(language: str, template: str, /, **context: Any) -> str:
    return environment(language).get_template(template).render(context)


@cache
def environment(language: str) -> Environment:
    say = renderer(language)

    def printed(value: Any) -> Any:
        if isinstance(value, Text):
            return say(value)
        if isinstance(value, datetime):
            return local_time(value)
        return "" if value is None else value

    @cache
    def phrase(template: str) -> str:
        return say(Text(en=template))

    def translate(template: str, /, **args: Any) -> str:
        if not args:
            return phrase(template)
        return say(Text(en=template, args={name: str(printed(v)) for name, v in args.items()}))

    jinja = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=printed,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    jinja.globals |= {"_": translate, "language": language, "static": static_url, "words": words}
    jinja.globals |= {"case_path": case_path, "cite": cited, "may_raise": access.may_raise}
    jinja.globals |= {"zone": LOCAL_ZONE, "form_key": lambda: token_hex(16)}
    jinja.globals["password_length"] = {"least": passwords.SHORTEST, "most": passwords.LONGEST}
    jinja.filters |= {"say": printed, "clock": _clock, "milliseconds": milliseconds}
    jinja.filters |= {"decimal": decimal, "happened": printed_time}
    jinja.filters["moment"] = datetime.fromisoformat
    return jinja


@cache
def static_files() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in STATIC.iterdir()}


@cache
def static_url(name: str) -> str:
    """Changes with the content, so that browsers may keep a file for good."""
    return f"/static/{name}?v={sha256(static_files()[name]).hexdigest()[:10]}"


def case_path(case: AnyCase) -> str:
    """A line has its page before it has a case."""
    return f"/lines/{case.line.id}" if isinstance(case, LineCase) else f"/cases/{case.state.id}"


def milliseconds(at: datetime) -> int:
    return int(at.timestamp() * 1000)


def _clock(at: datetime) -> str:
    return at.astimezone(LOCAL_ZONE).strftime("%H:%M:%S")
