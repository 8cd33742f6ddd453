"""Declare a setting once, as a dataclass field; ROS parameters, YAML keys and flags follow."""

import dataclasses
import math
import re
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from . import limits
from .errors import InputError, brief, suggest

_Settings = TypeVar("_Settings")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_INNER_LIST = re.compile(r"\[[^][]+\]")
_WORD = re.compile(r"""(?:/\[[\w:.%]+\]|[^][,'"\s])+""")  # tcp/[::1]:7450 is one


def setting(
    default: Any,
    meaning: str,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    choices: Sequence[str] = (),
    length: int = 0,
) -> Any:
    """Declare a setting. `low` and `high` bound a number; a list is empty or `length` long."""
    rule = {"meaning": meaning, "low": low, "high": high, "choices": choices, "length": length}
    return dataclasses.field(default=default, metadata=rule)


def declared(cls: Any) -> dict[str, dataclasses.Field[Any]]:
    """The settings of a settings class or object, by name."""
    return {field.name: field for field in dataclasses.fields(cls)}


def explain(field: dataclasses.Field[Any]) -> str:
    """A setting's meaning, choices and default, for help texts."""
    text = str(field.metadata["meaning"])
    if field.metadata["choices"]:
        text += ": " + ", ".join(field.metadata["choices"])
    return text if field.default in (None, "", ()) else f"{text} (default {field.default})"


def shown(settings: Any) -> dict[str, str]:
    """Settings as text for other people. What follows `#` or `?` in a list's item is left out,
    since a Zenoh endpoint may have a secret there."""
    values = {name: getattr(settings, name) for name in declared(settings)}
    return {
        name: ", ".join(re.split("[#?]", str(item))[0] for item in value)
        if isinstance(value, tuple)
        else str(value)
        for name, value in values.items()
    }


def check_each(cls: Any, given: Mapping[str, Any], source: object = "") -> dict[str, Any]:
    """Convert and check values as people type them. `source` starts any error's message."""
    fields = cls.__dataclass_fields__  # not `declared`, since a team file calls this for each robot
    values = {}
    try:
        for key, value in given.items():
            name = key.lower().replace("-", "_")
            if name not in fields:
                raise InputError(f"unknown setting {brief(key)}; {suggest(name, fields)}")
            values[name] = _checked(fields[name], value)
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    return values


def build(cls: type[_Settings], given: Mapping[str, Any], source: object = "") -> _Settings:
    """Make settings from values as people type them."""
    return cls(**check_each(cls, given, source))


def subset(cls: type[_Settings], other: Any, **changes: Any) -> _Settings:
    """Make settings of class `cls` from those that `other` has in common with it."""
    common = {name: getattr(other, name) for name in declared(cls) if name in declared(other)}
    return cls(**(common | changes))


def _convert(name: str, value: Any, kind: Any, depth: int = 0) -> Any:
    """Turn text or a number into `kind`: bool, int, float, str, a tuple of one, or one or None."""
    if isinstance(kind, types.UnionType):
        return None if value is None else _convert(name, value, typing.get_args(kind)[0])
    if isinstance(kind, types.GenericAlias):
        inner = typing.get_args(kind)[0]
        items = _listed(name, value, nested=isinstance(inner, types.GenericAlias))
        limits.require(len(items), 3 if depth else limits.ROBOTS, f"{name}: entries")
        if inner is str and isinstance(value, str):  # words, which need no more work
            return tuple(items)
        return tuple([_convert(name, item, inner, depth + 1) for item in items])
    if not isinstance(value, (str, int, float)):
        raise InputError(f"{name} must be a single value, not {brief(value)}")
    text = str(value).strip()
    limits.require(len(text), limits.PATH_LENGTH, f"{name}: characters")
    if kind is str:
        if "\0" in text:
            raise InputError(f"{name} must not hold a NUL character, as {brief(text)} does")
        return text
    if kind is bool:
        if text.lower() not in _TRUTHS:
            raise InputError(f"{name} must be true or false, not {brief(value)}")
        return _TRUTHS[text.lower()]
    return _number(name, text, kind)


def _listed(name: str, value: Any, *, nested: bool) -> Any:
    """The items of a list, which may be given as text such as `[1, 2]` or `a b`."""
    if isinstance(value, (str, int)):
        items = (_INNER_LIST if nested else _WORD).findall(str(value))
        return items or ([value] if str(value).strip("[] ") else [])
    if isinstance(value, Mapping) or not (value is None or hasattr(value, "__len__")):
        raise InputError(f"{name} must be a list such as [1, 2], not {brief(value)}")
    return [] if value is None else value


def _number(name: str, text: str, kind: type) -> float:
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        hint = "; write decimals with a point and no separators" if "," in text else ""
        raise InputError(f"{name} must be a number, not {brief(text)}{hint}")
    if kind is float:
        return number
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {brief(text)}")
    return int(text) if text.isdecimal() and len(text) < 30 else int(number)


def _checked(field: dataclasses.Field[Any], given: Any) -> Any:
    name, rule = field.name, field.metadata
    value = _convert(name, given, field.type)
    if rule["choices"]:
        value = value.lower()
        if value not in rule["choices"]:
            raise InputError(f"unknown {name} {brief(given)}; {suggest(value, rule['choices'])}")
    if rule["length"] and len(value) not in (0, rule["length"]):
        raise InputError(f"{name} takes {rule['length']} values, not {len(value)}")
    if field.type == tuple[str, ...]:
        return value
    for item in value if isinstance(value, tuple) else [value]:
        if isinstance(item, (int, float)) and not rule["low"] <= item <= rule["high"]:
            raise InputError(
                f"{name} must be from {rule['low']:,.12g} to {rule['high']:,.12g}, "
                f"not {brief(item)}"
            )
    return value
