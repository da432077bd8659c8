"""A sentence in a message to a party, with what it depends on. See outdated.py for their use."""

from operator import not_
from typing import Any, NamedTuple, Self

from pydantic import Field, model_validator

from common.text import Text

_ONCE_ARGUMENTS = frozenset({"tag", "as_long_as", "renew"})


class AboutDuty(NamedTuple):
    tag: str
    name: str


class StateValue(NamedTuple):
    # A machine, or a field of the case's state.
    name: str
    value: str


class MessageLine(Text):
    # It quotes this duty as {duty}, and holds while the duty is open.
    duty: AboutDuty | None = Field(default=None, exclude_if=not_)
    holds_while: StateValue | None = Field(default=None, exclude_if=not_)
    # It calls off the duty of this key, and holds unless the same is asked for again. For a stop
    # order it is only the duty's name, with which a key begins.
    calls_off: str | None = Field(default=None, exclude_if=not_)
    # It says where things stand, and is written anew when the message leaves.
    is_measures: bool = Field(default=False, exclude_if=not_)
    # It only says that the case is no longer the reader's, so it makes no console sound.
    needs_no_answer: bool = Field(default=False, exclude_if=not_)

    @classmethod
    def of(cls, text: Text, **depends_on: Any) -> Self:
        return cls.model_validate(vars(text) | depends_on)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, line: Any) -> Any:
        """Takes a plain text too. Releases 1 and 2 stored the fields above among its arguments."""
        line = vars(line) if isinstance(line, Text) else line
        if not isinstance(line, dict) or _ONCE_ARGUMENTS.isdisjoint(line.get("args", ())):
            return line
        args, fields = dict(line.get("args", {})), dict(line)
        if "duty" in args and "tag" in args:
            fields["duty"] = args.pop("tag"), args.pop("name", "")
        if "as_long_as" in args:
            fields["holds_while"] = args.pop("as_long_as"), args.pop("equals")
        if args.pop("renew", None):
            fields["is_measures"] = True
        return fields | {"args": args}
