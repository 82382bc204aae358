"""From the sheets of an instance to the instance: which problem they pose, and with which columns."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from arcwise.instances.errors import InputError, remark
from arcwise.instances.schema import columns_of, kind_of
from arcwise.instances.sheets.layout import Layout
from arcwise.instances.sheets.options import Options
from arcwise.instances.sheets.sheet import Sheet
from arcwise.instances.table import Table, fold

Built = TypeVar("Built")


class Draft:
    """The tables of an instance by title, under our column names, with node names as they were found."""

    def __init__(self, sheets: Mapping[str, Sheet], options: Options) -> None:
        layouts = {title: Layout(sheet, title, options.rules) for title, sheet in sheets.items()}
        links = layouts["links"]
        self.source = links.sheet.source
        self.problem = options.problem or _problem(links, "layer_1" in sheets, options.directed)
        self.tables = {
            title: layout.table(columns_of(kind_of(title), self.problem), options.decimal)
            for title, layout in layouts.items()
        }
        self.directed = _is_directed(self.tables["links"], self.problem, options.directed)
        options.rules.check_used()
        if len(self.tables["commodities"]) == 0:
            remark(f"{sheets['commodities'].source}: there are no commodities, so nothing is routed")
        for title, table in self.tables.items():
            for name in {"capacity", "design_capacity"} & set(columns_of(kind_of(title), self.problem)):
                if title != "nodes" and name not in table and not layouts[title].header.is_ruled(name):
                    _check_unlimited(table, name, layouts[title].header.flag(name))

    def build(self, make: Callable[..., Built], name: str) -> Built:
        """`make` is the constructor of an instance."""
        tables = self.tables
        levels = sum(kind_of(title) == "layers" for title in tables)
        try:
            return make(
                tables["links"],
                tables["commodities"],
                problem=self.problem,
                directed=self.directed,
                name=name,
                nodes=tables.get("nodes"),
                layers=[tables[f"layer_{level + 1}"] for level in range(levels)],
                commodity_costs=tables.get("commodity_costs"),
            )
        except InputError as error:
            if str(error).startswith(tuple(table.title for table in tables.values())):
                raise
            raise InputError(f"{self.source}: {error}") from None


def _problem(links: Layout, has_layers: bool, directed: bool | None) -> str:
    if has_layers:
        return "multilayer"
    if directed is False:
        return "bilevel"
    if not links.header.offers("length"):
        return "capacitated"
    if not links.header.offers("capacity"):
        raise InputError(
            f"{links.sheet.source}: the links have a length and no capacity, which fits two problems. "
            "If carriers take their shortest paths, give --problem bilevel with --directed or --undirected; "
            "if the planner chooses the routes, --problem capacitated"
        )
    remark(
        f"{links.sheet.source}: the links have a capacity and a length, and are read as the "
        "capacitated problem; --problem says which is meant"
    )
    return "capacitated"


def _is_directed(links: Table, problem: str, directed: bool | None) -> bool:
    if directed is not None:
        return directed
    if problem == "bilevel" and "reverse_unit_cost" not in links:
        raise InputError(
            f"{links.title}: the table does not show whether a row is a one-way link or a two-way road; "
            "give --directed or --undirected"
        )
    return problem != "bilevel"


def _check_unlimited(table: Table, name: str, flag: str) -> None:
    """A limit under a heading that is not known would silently be no limit."""
    others = [heading for heading in table.columns if heading not in table.headings]
    for heading in others:
        if "capacit" in fold(heading) or get_close_matches(fold(heading), [fold(name)], cutoff=0.7):
            raise InputError(
                f"{table.title}: the column {heading!r} may be the {name}; give '{flag}={heading}' if it is, "
                f"or '{flag}=' for no limit"
            )
    if others:
        remark(f"{table.title}: no column is known as {name}, so it is unlimited; {flag}=HEADING names one")
