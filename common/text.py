"""Sentences kept as a template with arguments, so each reader gets them in their own language."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from operator import not_
from typing import Annotated, Union

from pydantic import BaseModel, ConfigDict, Field, SerializeAsAny

from common.articles import definite_article
from common.local_zone import LocalZone

LOCAL_ZONE = LocalZone()

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_MOMENT = "@moment"
_TIME_OF_DAY = "@time"
_DECIMAL = "@decimal"
_VALUES = {_MOMENT, _TIME_OF_DAY, _DECIMAL}
# In a Hungarian template, the article that suits the word or number after it.
_ARTICLES = {"a/az": str.lower, "A/Az": str.capitalize}
_FIELD = re.compile(r"\{(\w+|a/az|A/Az)\}")
# In "{axles}. tengely" the dot makes an ordinal, and each item of a list needs its own.
_ORDINAL = re.compile(r"\. [a-záéíóöőúüű]")

# Journals also hold measurements as plain strings. The unit tells them from other text with a dot.
_UNIT = re.compile(r"\s?(?:°C|%|(?:K|t|kg|kN|m|km|h|s|tonn\w+|méter\w*|ór[aá]\w*)\b)")
_NUMBER = re.compile(r"-?[0-9]+\.[0-9]+")
_TEMPERATURE = re.compile(r"-?[0-9]+\.[0-9]+ °C")

Argument = Union[str, int, "Text", list[Union[str, int, "Text"]]]
# The same for pydantic, which would otherwise try every member of the union on every value.
_IN_ORDER = Field(union_mode="left_to_right")
_Item = Annotated[Union[str, "Text", int], _IN_ORDER]
_Argument = Annotated[Union[str, "Text", int, list[_Item]], _IN_ORDER]


class Text(BaseModel):
    """`en` is the gettext message id. Site files bring their own Hungarian in `hu`."""

    # A subclass's instance is cut down to a plain text wherever a text is asked for.
    model_config = ConfigDict(
        frozen=True, extra="ignore", revalidate_instances="subclass-instances"
    )

    en: str
    hu: str | None = Field(default=None, exclude_if=not_)
    args: SerializeAsAny[dict[str, _Argument]] = Field(default_factory=dict, exclude_if=not_)

    def fill(self, **args: Argument) -> "Text":
        return Text(en=self.en, hu=self.hu, args={**self.args, **args})

    def placeholders(self) -> set[str]:
        return set(_PLACEHOLDER.findall(self.en + (self.hu or "")))

    def render(
        self,
        template_of: Callable[["Text"], str] = lambda text: text.en,
        decimal_mark: str = ".",
    ) -> str:
        template = template_of(self)
        if "{" not in template:
            is_value = self.args and self.en in _VALUES
            return _spelt_value(self, decimal_mark) if is_value else template
        # Only the template is split, so braces in a user's words are never taken for fields.
        # It is filled from the end, since an article depends on what follows it.
        result, fields = _fields_from_the_end(template)
        for name, following, before in fields:
            if name in _ARTICLES:
                words = _ARTICLES[name](definite_article(result))
            else:
                value = self.args.get(name, f"{{{name}}}")
                words = _spell(value, following, template_of, decimal_mark)
                # Words that end a sentence themselves take no second full stop.
                if following[:1] == "." and words.rstrip().endswith((".", "!", "?")):
                    words, result = words.rstrip(), result[1:]
            result = before + words + result
        return result

    def __str__(self) -> str:
        return self.render()


@lru_cache(maxsize=2048)
def _fields_from_the_end(template: str) -> tuple[str, list[tuple[str, str, str]]]:
    """The last words, then each field's name with the words after it and before it."""
    parts = _FIELD.split(template)[::-1]
    return parts[0], list(zip(parts[1::2], parts[::2], parts[2::2], strict=False))


def _spell(value: Argument, following: str, template_of: Callable[[Text], str], mark: str) -> str:
    if isinstance(value, (str, int)):
        words = str(value)
        measured = mark != "." and _UNIT.match(following) and _NUMBER.fullmatch(words)
        return words.replace(".", mark) if measured else words
    if not isinstance(value, list):
        return value.render(template_of, mark)
    return ("., " if _ORDINAL.match(following) else ", ").join(
        item.replace(".", mark)
        if isinstance(item, str) and _TEMPERATURE.fullmatch(item)
        else _spell(item, "", template_of, mark)
        for item in value
    )


def _spelt_value(text: Text, mark: str) -> str:
    if text.en == _DECIMAL:
        return str(text.args["value"]).replace(".", mark)
    at = str(text.args["at"])
    if text.en == _MOMENT:
        return _local_moment(at, LOCAL_ZONE.key)
    return f"{datetime.fromisoformat(at).astimezone(LOCAL_ZONE):%H:%M}"


def msg(template: str, /, **args: Argument) -> Text:
    """A translatable sentence. The template must be a literal, or extraction misses it."""
    return Text(en=template, args=args) if args else _without_arguments(template)


@lru_cache(maxsize=4096)
def _without_arguments(template: str) -> Text:
    return Text(en=template)


def label(words: str) -> str:
    """Marks a plain string, such as a field's title, for the catalogue."""
    return words


def verbatim(words: Argument) -> Text:
    """Words that have no translation, such as a user's."""
    return Text(en="{x}", args={"x": words})


def moment(at: datetime) -> Text:
    """A time as an argument, shown in the railway's time zone."""
    return Text(en=_MOMENT, args={"at": at.isoformat()})


def time_of_day(at: datetime) -> Text:
    """Hours and minutes, for a time that is near and not exact."""
    return Text(en=_TIME_OF_DAY, args={"at": at.isoformat()})


@lru_cache(maxsize=2048)
def decimal(value: float | Decimal) -> Text:
    """A number as an argument, shown with the reader's decimal mark and no trailing zeros."""
    exact = Decimal(f"{value:.12g}").normalize()
    return Text(en=_DECIMAL, args={"value": f"{exact + 0:f}"})


def listed(items: Iterable[str | int | Text]) -> list[str | int | Text]:
    return list(items)


def joined(texts: Iterable[Text], separator: str = "; ") -> Text:
    args: dict[str, Argument] = {f"part{number}": text for number, text in enumerate(texts)}
    return Text(en=separator.join(f"{{{name}}}" for name in args), args=args)


def either(names: Iterable[str | Text]) -> str | Text:
    first, *rest = names
    return msg("{one} or {other}", one=first, other=either(rest)) if rest else first


@lru_cache(maxsize=1024)
def _local_moment(at: str, zone: str) -> str:
    """`zone` only keeps one zone's answers apart from another's in the cache."""
    return local_time(datetime.fromisoformat(at))


def local_time(at: datetime) -> str:
    """In the hour that occurs twice when the clocks go back, CEST or CET says which is meant."""
    local = at.astimezone(LOCAL_ZONE)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if twice else "%Y-%m-%d %H:%M:%S")
