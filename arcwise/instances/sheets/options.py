"""What the user says about the files to read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from arcwise.instances.errors import InputError, unknown
from arcwise.instances.network import PROBLEMS
from arcwise.instances.sheets.headers import Rules

_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass
class Options:
    problem: str | None = None
    directed: bool | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)  # by title: a file, a sheet's name or a DataFrame
    rules: Rules = field(default_factory=Rules)
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.problem is not None and self.problem not in PROBLEMS:
            raise unknown("problem", self.problem, PROBLEMS)
        if self.decimal is not None:
            if self.decimal not in _DECIMALS:
                raise unknown("decimal mark", self.decimal, ("point", "comma"))
            self.decimal = _DECIMALS[self.decimal]
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, cp1250 or utf-16") from None
