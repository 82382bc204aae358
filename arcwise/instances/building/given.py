"""What a table may give in another form than the network's: coordinates and matrices of costs."""

from typing import Any

import numpy as np

from arcwise.instances.building.columns import Columns
from arcwise.instances.cells import finite
from arcwise.instances.errors import InputError
from arcwise.instances.table import Table


def coordinates(nodes: Table) -> Columns:
    if ("x" in nodes) != ("y" in nodes):
        raise InputError(f"{nodes.title}: coordinates need both of the columns 'x' and 'y'")
    return {
        name: nodes.parse(name, lambda cell: None if cell is None else finite(cell))
        for name in ("x", "y")
        if name in nodes
    }


def unfold_cost_matrices(links: Table, commodities: int, costs: Table | None) -> Table | None:
    """Turn unit costs that are given as a row for each link into a table of costs by commodity."""
    names = [name for name in ("unit_cost", "reverse_unit_cost") if name in links]
    kinds = {kind for name in names for kind in set(map(type, links.columns[name]))}
    if not any(issubclass(kind, list | tuple | np.ndarray) for kind in kinds):
        return costs
    if costs is not None:
        raise InputError("give costs by commodity as a matrix in links or as commodity_costs, not as both")

    def spread(cell: Any) -> list[Any]:
        row = list(cell) if isinstance(cell, list | tuple | np.ndarray) else [cell] * commodities
        if len(row) != commodities:
            raise ValueError(f"{len(row)} costs for {commodities} commodities")
        return row

    columns = {
        "link": np.repeat(np.arange(len(links)), commodities).tolist(),
        "commodity": list(range(commodities)) * len(links),
    }
    for name in names:
        matrix = links.parse(name, spread)
        columns[name] = [cell for row in matrix for cell in row]
        links.columns[name] = [row[0] if row else 0 for row in matrix]
    return Table(
        "commodity_costs",
        columns,
        lambda row: f"links, row {row // commodities} (from 0), commodity {row % commodities}",
    )
