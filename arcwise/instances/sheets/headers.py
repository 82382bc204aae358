"""Which of the user's columns is which: the common names, and the user's own rules for the rest."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from arcwise.instances.errors import InputError, abridged, unknown
from arcwise.instances.schema import COLUMNS, kind_of
from arcwise.instances.table import fold


def _ends(words: str, more: str) -> str:
    return (
        " ".join(f"{word} {word}node {word}id {word}nodeid node{word}" for word in words.split()) + " " + more
    )


_FROM = _ends("from source start origin tail init", "src orig u i anode o startpoint originzone fromzone")
_TO = _ends(
    "to target end destination head term", "dst dest sink v j bnode d endpoint destinationzone tozone"
)

# Folded names. Words that could mean two columns, such as cost, weight and flow on links, are left out.
_COMMON = {
    "tail": _FROM,
    "head": _TO,
    "origin": _FROM,
    "destination": _TO,
    "fixed_cost": "fixed fixedcosts fixcost fixedcharge openingcost setupcost buildcost designcost "
    "constructioncost",
    "unit_cost": "unitcosts variablecost variablecosts varcost costperunit flowcost routingcost "
    "transportcost",
    "capacity": "cap capacities maxflow maxcapacity arccapacity linkcapacity edgecapacity",
    "length": "len distance dist arclength linklength edgelength roadlength lengthkm distancekm",
    "demand": "demands quantity qty amount volume trips flow shipments",
    "node": "nodeid nodename id name label",
    "x": "lon lng long longitude xcoord xcoordinate easting",
    "y": "lat latitude ycoord ycoordinate northing",
    "through": "thru",
}
_KNOWN = {name: {fold(name), *_COMMON.get(name, "").split()} for names in COLUMNS.values() for name in names}
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^][]*\])\s*$")
_CONSTANT = re.compile(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf", re.IGNORECASE | re.ASCII)

#: The columns that hold node names.
LABELS = ("tail", "head", "origin", "destination", "node")
NOT_NUMBERS = (
    *LABELS,
    "support",
    "through",
    "direction",
    "status",
    "product",
    "single_path",
    "link",
    "commodity",
    "link_type",
    "rule",
    "of",
)


def is_known_as(heading: str, name: str) -> bool:
    """Whether a heading is a common name of the column, with or without a unit in brackets."""
    return fold(_UNIT.sub("", heading[:200])) in _KNOWN[name]


class Recipe(NamedTuple):
    """A column of ours: a constant times the product of some of the user's, by position."""

    sources: tuple[int, ...]
    factor: float = 1.0


class Rules:
    """The user's `--column [TABLE.]NAME=FORMULA`. It notes which were used, so that none is passed over."""

    def __init__(self, columns: Mapping[str, Any] | None = None) -> None:
        self.formulas: dict[tuple[str, str], str] = {}
        self.used: set[tuple[str, str]] = set()
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map column names to a heading, a number or a product")
        for key, formula in (columns or {}).items():
            table, _, given = str(key).rpartition(".")
            name = next((name for name in _KNOWN if fold(name) == fold(given)), None)
            if name is None:
                raise unknown("column to set", given, _KNOWN)
            if (fold(table), name) in self.formulas:
                raise InputError(f"--column sets {key} twice")
            self.formulas[fold(table), name] = "" if formula is None else str(formula).strip()

    def default(self, name: str, formula: str) -> None:
        if not any(name == other for _, other in self.formulas):
            self.formulas["", name] = formula
            self.used.add(("", name))

    def key_for(self, title: str, name: str) -> tuple[str, str] | None:
        """A rule without a table is for the first table that has such a column."""
        home = next(kind for kind, names in COLUMNS.items() if name in names)
        keys = [(fold(title), name)] + [("", name)] * (kind_of(title) in (home, "layers"))
        return next((key for key in keys if key in self.formulas), None)

    def check_used(self) -> None:
        for table, name in self.formulas.keys() - self.used:
            raise InputError(
                f"--column {table}{'.' * bool(table)}{name} has no effect: this instance has no such table, "
                "or its problem no such column"
            )


class Header:
    """One row of headings, read as those of the table `title`."""

    def __init__(self, headings: Sequence[str], title: str, rules: Rules) -> None:
        self.headings, self.title, self.rules = headings, title, rules

    def offers(self, name: str) -> bool:
        """Whether the column is there, be it ambiguous."""
        if key := self._rule(name):
            return self._fits(self.rules.formulas[key])
        return bool(self._candidates(name))

    def is_ruled(self, name: str) -> bool:
        return self._rule(name) is not None

    def recipe(self, name: str) -> Recipe | None:
        if key := self._rule(name):
            self.rules.used.add(key)
            return self._parse(self.rules.formulas[key], name)
        found = self._candidates(name)
        return Recipe((self._only(found, name),)) if found else None

    def flag(self, name: str) -> str:
        table = f"{self.title}." * (kind_of(self.title) in ("layers", "commodity_costs"))
        return f"--column {table}{name}"

    def listing(self) -> str:
        return abridged((repr(heading)[:60] for heading in self.headings if heading), 20) or "none"

    def _rule(self, name: str) -> tuple[str, str] | None:
        key = self.rules.key_for(self.title, name)
        if key and not key[0] and kind_of(self.title) == "layers" and name in COLUMNS["links"]:
            # A rule for the links holds for a further layer only where that has the heading as well.
            return key if self._named(self.rules.formulas[key], common=False) else None
        return key

    def _fits(self, formula: str) -> bool:
        parts = [part.strip() for part in formula.split("*")]
        return bool(self._named(formula)) or all(self._named(x) or _CONSTANT.fullmatch(x) for x in parts)

    def _candidates(self, name: str) -> list[int]:
        """The column's own name outranks its common ones, and an id outranks a node's name."""
        common = [at for at, heading in enumerate(self.headings) if is_known_as(heading, name)]
        if name == "node":
            common = [at for at in common if fold(self.headings[at]) in ("id", "nodeid")] or common
        return self._named(name, common=False) or common

    def _named(self, text: str, common: bool = True) -> list[int]:
        found = [at for at, heading in enumerate(self.headings) if text and heading == text]
        found = found or [at for at, heading in enumerate(self.headings) if fold(text) == fold(heading) != ""]
        return found or (self._candidates(text) if common and text in _KNOWN else [])

    def _only(self, found: list[int], name: str) -> int:
        if len(found) > 1:
            headings = [self.headings[at] for at in found]
            advice = f"choose with {self.flag(name)}=HEADING" if len(set(headings)) > 1 else "rename one"
            raise InputError(f"the columns {abridged(map(repr, headings))} could each be {name}; {advice}")
        return found[0]

    def _parse(self, formula: str, name: str) -> Recipe | None:
        if not formula:
            return None
        sources, factor = [], 1.0
        whole = "*" not in formula or formula in self.headings
        for part in [formula] if whole else [part.strip() for part in formula.split("*")]:
            if _CONSTANT.fullmatch(part) and part not in self.headings:
                factor *= float(part)
            elif found := self._named(part):
                sources.append(self._only(found, name))
            else:
                raise InputError(
                    f"{self.flag(name)}={formula}: {part!r} is neither a number nor a column; "
                    f"the columns are {self.listing()}"
                )
        if name in NOT_NUMBERS and (len(sources) != 1 or factor != 1):
            raise InputError(f"{self.flag(name)} takes the heading of one column, not {formula!r}")
        if math.isnan(factor):
            raise InputError(f"{self.flag(name)}={formula} is not a number")
        return Recipe(tuple(sources), factor)
