"""Reads `wayside.toml`, overridden by `WAYSIDE_*` variables with `__` for nesting."""

import os
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from common.errors import BadInput
from common.fields import Model
from common.parsing.files import read_toml, validated
from common.text import LOCAL_ZONE
from wayside.locations import DEFAULT_DATA, FILE_NAME
from wayside.settings import Settings

_PREFIX = "WAYSIDE_"
# How alike a variable's name must be to a setting's to be taken for a slip.
_NEAR = 0.85


class _Environment(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__")


def load_settings(data: Path | None = None) -> Settings:
    """Reads `wayside.toml` from the working folder, then the data folder, then the environment."""
    _refuse_mistyped_variables()
    try:
        environment = EnvSettingsSource(_Environment, env_ignore_empty=True)()
    except SettingsError as error:
        raise BadInput(f"WAYSIDE_* variables: {error}") from error
    given = _file_in(Path())
    data = data or Path(environment.get("data") or str(given.get("data", DEFAULT_DATA)))
    for layer in (_file_in(data), environment, {"data": data}):
        given = _merged(given, layer)
    settings = validated(Settings, given, f"settings ({FILE_NAME} or WAYSIDE_* variables)")
    LOCAL_ZONE.set(settings.time_zone)
    return settings


def _refuse_mistyped_variables() -> None:
    """Only near misses, since the commands and Kubernetes have WAYSIDE_* variables too."""
    known = list(_variables_of(Settings))
    for variable in sorted(map(str.upper, os.environ)):
        name = variable.removeprefix(_PREFIX)
        # Under a known section, validation reports an unknown field, as it does for the file.
        if name == variable or name.split("__")[0].lower() in Settings.model_fields:
            continue
        for meant in get_close_matches(name, known, 1, _NEAR):
            raise BadInput(f"{variable} is no setting; did you mean {_PREFIX}{meant}?")


def _variables_of(model: type[Model]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, Model):
            yield from (f"{name.upper()}__{inner}" for inner in _variables_of(type(field.default)))
        else:
            yield name.upper()


def _file_in(folder: Path) -> dict[str, Any]:
    path = folder / FILE_NAME
    content = read_toml(path) if path.is_file() else {}
    _anchor_paths(content, folder)
    return content


def _anchor_paths(section: dict[str, Any], folder: Path) -> None:
    """A path in a settings file counts from that file's folder."""
    for name, value in section.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder)
        elif isinstance(value, str) and (
            name in ("sites", "lines", "contacts", "archives", "path") or name.endswith("_file")
        ):
            section[name] = folder / value


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {
        name: _merged(base[name], value)
        for name, value in over.items()
        if isinstance(value, dict) and isinstance(base.get(name), dict)
    }
    return base | over | both
