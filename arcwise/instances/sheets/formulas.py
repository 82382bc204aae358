"""Arithmetic on columns, as in `--column unit_cost=toll+length/free_speed`. Nothing is run as code."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from arcwise.instances.errors import InputError

_CONSTANT = re.compile(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf", re.IGNORECASE | re.ASCII)
_MOST_SIGNS = 100


class Term(NamedTuple):
    """A constant times some factors, over others. A factor is a column's position or a formula."""

    constant: float
    times: tuple[Any, ...] = ()
    over: tuple[Any, ...] = ()


class Formula(NamedTuple):
    terms: tuple[Term, ...]

    @classmethod
    def of_column(cls, at: int) -> "Formula":
        return cls((Term(1.0, (at,)),))

    @property
    def sources(self) -> tuple[int, ...]:
        factors = [factor for term in self.terms for factor in (*term.times, *term.over)]
        return tuple(at for x in factors for at in (x.sources if isinstance(x, Formula) else (x,)))

    @property
    def is_column(self) -> bool:
        return bool(self.sources) and self == Formula.of_column(self.sources[0])

    def evaluate(self, columns: Mapping[int, Any], rows: int) -> Any:
        """NaN marks a row in which it has no value, as after a division by zero."""

        def value(factor: Any) -> Any:
            return factor.evaluate(columns, rows) if isinstance(factor, Formula) else columns[factor]

        total = np.zeros(rows)
        with np.errstate(all="ignore"):
            for term in self.terms:
                product = np.full(rows, term.constant)
                for factor in term.times:
                    product *= value(factor)
                for divisor in map(value, term.over):
                    product /= np.where(divisor == 0, np.nan, divisor)
                total += product
        return total


def parse_formula(text: str, column: Callable[[str], int | None]) -> Formula:
    """`column` gives the position that some text names, if any."""
    if (at := column(text)) is not None:
        return Formula.of_column(at)
    if len(re.findall(r"[-+*/()]", text)) > _MOST_SIGNS:
        raise InputError(f"a formula may have at most {_MOST_SIGNS} signs and brackets")
    parser = _Parser(text, column)
    formula = parser.sum()
    if parser.rest:
        raise InputError(f"{parser.rest!r} is out of place")
    return formula


class _Parser:
    def __init__(self, text: str, column: Callable[[str], int | None]) -> None:
        self.rest, self.column = text.strip(), column

    def _take(self, signs: str) -> str:
        sign = self.rest[:1]
        if not sign or sign not in signs:
            return ""
        self.rest = self.rest[1:].lstrip()
        return sign

    def sum(self) -> Formula:
        terms = [self._term(self._take("+-"))]
        while sign := self._take("+-"):
            terms.append(self._term(sign))
        return Formula(tuple(terms))

    def _term(self, sign: str) -> Term:
        constant, times, over, operator = -1.0 if sign == "-" else 1.0, [], [], "*"
        while operator:
            factor = self._factor()
            if operator == "/":
                over.append(Formula((Term(factor),)) if isinstance(factor, float) else factor)
            elif isinstance(factor, float):
                constant *= factor
            else:
                times.append(factor)
            operator = self._take("*/")
        return Term(constant, tuple(times), tuple(over))

    def _factor(self) -> Any:
        """A heading may hold signs and brackets itself, so the longest text that names something counts."""
        text = self.rest
        for end in [len(text), *reversed([sign.start() for sign in re.finditer(r"[-+*/)]", text)])]:
            part = text[:end].strip()
            found: Any = self.column(part) if part else None
            if found is None and _CONSTANT.fullmatch(part):
                found = float(part)
            if found is not None:
                self.rest = text[end:]
                return found
        if self._take("("):
            inner = self.sum()
            if not self._take(")"):
                raise InputError("a bracket is not closed")
            return inner
        raise InputError(f"{re.split(r'[-+*/)]', text)[0].strip()!r} is neither a number nor a column")


def is_constant(text: str) -> bool:
    return bool(_CONSTANT.fullmatch(text))
