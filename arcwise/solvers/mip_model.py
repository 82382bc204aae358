"""A model in python-mip."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import mip

from arcwise.solvers.model import Model, Rows


def load(model: Model, solver: str, names: Sequence[str] | None = None) -> Any:
    """A fresh `mip.Model`: limits and starts would stick to one that was used before."""
    target = mip.Model(solver_name={"cbc": mip.CBC, "highs": mip.HIGHS}[solver])
    target.verbose = 0
    if solver == "cbc":
        from mip.cbc import cbc_set_parameter

        # Left to choose, CBC takes a primal method that is over twenty times slower on strong models.
        target.lp_method = mip.LP_Method.DUAL
        cbc_set_parameter(target.solver, "lpMethod", "dual")
        target.preprocess = 0  # it has called feasible models infeasible, and gains nothing on ours
    columns = (part.tolist() for part in model.variables())
    variables = [
        target.add_var(name, lower, upper, cost, mip.INTEGER if integer else mip.CONTINUOUS)
        for name, cost, lower, upper, integer in zip(
            names or (f"v{column}" for column in range(model.size)), *columns, strict=True
        )
    ]
    for rows in model.row_blocks:
        add_rows(target, variables, rows)
    return target


def add_rows(target: Any, variables: Sequence[Any], rows: Rows) -> None:
    terms, values = [variables[column] for column in rows.column.tolist()], rows.value.tolist()
    for limit, (begin, end) in zip(rows.limit.tolist(), pairwise(rows.start.tolist()), strict=True):
        target.add_constr(mip.LinExpr(terms[begin:end], values[begin:end], -limit, rows.sense))
