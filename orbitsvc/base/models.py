"""TOML files checked against a model, with errors that name the key."""

import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from orbitsvc.base.errors import InputError, suggest
from orbitsvc.base.files import printable


def parsed(kind: Callable[[object, str], float]) -> BeforeValidator:
    """Annotates a float that is written with its unit; `kind` is a parser of `units`."""
    return BeforeValidator(lambda text: kind(text, "the value"))


def _described(error: Mapping[str, Any]) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "model_type":
        cause = "should be a table of keys"
    else:
        cause = f"{error['msg'].removeprefix('Input ')}, not {str(error['input'])[:60]!r}"
    return f"{key}: {cause}" if key else cause


class Model(BaseModel):
    """A table of a TOML file. A validator reports a fault by raising `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        known = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if key not in known:
                hint = suggest(key, known, 1) or f"; the keys here are {', '.join(known)}"
                raise InputError(f"unknown key {key!r}{hint}")
            if isinstance(value, bool) and "bool" not in str(known[key]):
                raise InputError(f"{key} can't be true or false")
        return table

    @classmethod
    def checked(cls, table: Mapping[str, Any], name: str, **context: Any) -> Self:
        try:
            return cls.model_validate(table, context=context)
        except ValidationError as error:
            raise InputError(printable(f"{name}: {_described(error.errors()[0])}")) from None

    @classmethod
    def from_toml(cls, text: str, name: str, **context: Any) -> Self:
        try:
            table = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            hint = ""
            if re.search(r"= *\[?[“”‘’]", text):
                hint = '; its curly quotes must be straight ones, "'
            elif "\\" in text:
                hint = "; write a Windows path with / or in 'single quotes'"
            raise InputError(f"{name} is not valid TOML: {error}{hint}") from None
        return cls.checked(table, name, **context)
