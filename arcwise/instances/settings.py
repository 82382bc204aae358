"""Named settings of a method or generator, from Python values or from `--set` text."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from arcwise.instances.errors import InputError, unknown

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def setting(
    default: Any, about: str, *, low: float = -math.inf, high: float = math.inf, choices: tuple[str, ...] = ()
) -> Any:
    """A field of a Settings class, with its help text and the values that it accepts."""
    return field(default=default, metadata={"about": about, "low": low, "high": high, "choices": choices})


def redefault(settings: "type[Settings]", name: str, default: Any) -> Any:
    """A field of a base class, with another default."""
    return field(default=default, metadata=settings.__dataclass_fields__[name].metadata)


@dataclass(frozen=True)
class Settings:
    """The base of every group of settings. Fields are bool, int, float or str, made by `setting`."""

    @classmethod
    def parse(cls, given: Mapping[str, Any], kind: str) -> Self:
        known = {spec.name: spec for spec in fields(cls)}
        values = {}
        for written, value in given.items():
            name = str(written).replace("-", "_")
            if name not in known:
                raise unknown(kind, written, known)
            values[name] = _convert(known[name], value)
        return cls(**values)

    @classmethod
    def describe(cls) -> list[str]:
        return [f"{spec.name}={spec.default}: {spec.metadata['about']}" for spec in fields(cls)]


def _convert(spec: Field[Any], value: Any) -> Any:
    if spec.type is bool:
        if str(value).lower() not in _TRUTH:
            raise InputError(f"{spec.name} must be true or false, not {value!r}")
        return _TRUTH[str(value).lower()]
    if spec.type is str:
        if value not in spec.metadata["choices"]:
            raise unknown(spec.name, value, spec.metadata["choices"])
        return value
    if isinstance(value, str):
        with suppress(ValueError):  # refused below, in the same words as any other wrong value
            value = int(value) if spec.type is int else float(value)
    return checked(spec.name, value, spec.metadata["low"], spec.metadata["high"], whole=spec.type is int)


def checked(name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False) -> Any:
    """The value as a plain number, or an InputError if it is none or lies outside its range."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Integral if whole else Real):
        raise InputError(f"{name} must be a {'whole ' * whole}number, not {value!r}")
    number = int(value) if isinstance(value, Integral) and whole else float(value)
    if not low <= number <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value}")
    return number
