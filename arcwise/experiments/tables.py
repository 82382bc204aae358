"""Tables as CSV, Markdown and LaTeX. Labels are any text, so each format escapes them."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arcwise.experiments.runs import NOTES
from arcwise.instances.files import write_text
from arcwise.instances.formats.delimited import inert
from arcwise.pictures.labels import one_line

if TYPE_CHECKING:
    from pandas import DataFrame

_COSTS = ("cost", "lower_bound", "best", "mean", "deviation", "reference", "target")
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, these two would be read as part of the \\ before it
    "*": "{*}",
}


def write_table(table: "DataFrame", stem: Path) -> None:
    """The CSV file has every digit and column. The other two are rounded for print."""
    stored = table.map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    write_text(stem.with_suffix(".csv"), stored.to_csv(index=False, lineterminator="\n"))
    printed = table.drop(columns=list(NOTES), errors="ignore")
    write_text(stem.with_suffix(".md"), markdown(printed))
    write_text(stem.with_suffix(".tex"), latex(printed))


def plain(table: "DataFrame") -> str:
    return "\n".join("  ".join(row).rstrip() for row in _grid(table, str))


def markdown(table: "DataFrame") -> str:
    head, *body = _grid(table, lambda text: re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", text))
    rule = [
        "-" * max(1, len(cell) - 1) + (":" if right else "-")
        for cell, right in zip(head, _numeric(table), strict=True)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def latex(table: "DataFrame") -> str:
    """A `tabular` that needs no package."""
    grid = _grid(table, lambda text: "".join(_LATEX.get(character, character) for character in text))
    head, *body = (" & ".join(row) + r" \\" for row in grid)
    columns = "".join("r" if right else "l" for right in _numeric(table))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _numeric(table: "DataFrame") -> list[bool]:
    return [table[name].dtype.kind in "fi" for name in table.columns]


def _grid(table: "DataFrame", escape: Callable[[str], str]) -> list[list[str]]:
    columns = []
    for name, right in zip(table.columns, _numeric(table), strict=True):
        title = name.replace("_percent", " %").replace("_", " ")
        cells = [escape(text) for text in (title, *_cells(name, table[name].tolist()))]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if right else cell.ljust(width) for cell in cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _cells(name: str, values: list[Any]) -> list[str]:
    """Numbers in a column share their decimals: enough for three digits of the smallest, six of a cost."""
    if not values or not all(isinstance(value, float) for value in values):
        return [one_line(value) for value in values]
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    magnitude = math.floor(math.log10(min(sizes, default=1)))
    if name == "p_value":
        style = ".3g"
    elif name.endswith("_percent"):
        style = "z.3f"
    elif name in _COSTS or name == "u":
        whole = all(math.isclose(size, round(size), rel_tol=1e-10) for size in sizes)
        style = f".{0 if whole else max(1, (2 if name == 'deviation' else 5) - magnitude)}f"
    else:
        style = f".{min(6, max(2, 2 - magnitude))}f"
    return ["-" if math.isnan(value) else format(value, style) for value in values]
