"""An SNDlib network under one of its models, as an instance."""

from typing import Any

import numpy as np

from arcwise.instances.errors import InputError, remark
from arcwise.instances.files import PathLike, naming
from arcwise.instances.formats.sndlib.model import Model, find_model
from arcwise.instances.formats.sndlib.network import Records
from arcwise.instances.instance import Instance
from arcwise.instances.sheets.numerals import read_numbers
from arcwise.instances.sheets.options import Options
from arcwise.instances.table import Table

_USUAL = "U-U-M-N-C-A-N-N"
_DIRECTIONS = {"U": "shared", "B": "duplex", "D": "one-way"}
_NUMBERS = (
    "x",
    "y",
    "existing_capacity",
    "existing_cost",
    "load_cost",
    "setup_cost",
    "capacity",
    "cost",
    "demand",
)


def read(text: str, path: PathLike, name: str, options: Options) -> Instance:
    with naming(path):
        records = Records(text)
        if options.model is None and not options.describing:
            raise InputError(
                f"an SNDlib network needs a model: give its name, as in --model {_USUAL}, or its file"
            )
    if options.model is None:
        remark(f"{path}: described under the model {_USUAL}; --model names another")
    model = find_model(options.model or _USUAL)
    with naming(path):
        nodes, links, modules, goods = tables = list(
            map(records.table, ("nodes", "links", "modules", "commodities"))
        )
        read_numbers([(x, name) for x in tables for name in _NUMBERS if name in x], options.decimal, True)
        _price_links(links, model)
        if model.capacity in "SL":
            modules = _smallest(modules, path)
        if model.capacity == "L":
            _buy_any_amount(links, modules, model)
        if model.routing == "S":
            goods.columns["single_path"] = [True] * len(goods)
        offered = None if model.capacity == "L" else modules
        return Instance(links, goods, name=name, nodes=nodes, modules=offered)


def _price_links(links: Table, model: Model) -> None:
    """What is installed is always paid for, so a link that has a cost for it is open."""
    installed, setup = links.amounts("existing_cost"), links.amounts("setup_cost") * (model.setup == "Y")
    for row in np.flatnonzero((installed > 0) & (setup > 0))[:1].tolist():
        remark(f"{links.where(row, 'setup_cost')}: it is always paid on a link with a pre-installed cost")
    del links.columns["existing_cost"], links.columns["setup_cost"]
    links.columns |= {
        "fixed_cost": (installed + setup).tolist(),
        "unit_cost": [0] * len(links),
        "direction": [_DIRECTIONS[model.links]] * len(links),
        "status": ["open" if cost else "optional" for cost in installed.tolist()],
        "most_modules": [1 if model.capacity == "E" else None] * len(links),
    }


def _smallest(modules: Table, path: PathLike) -> Table:
    capacity, link = modules.amounts("capacity"), np.array(modules.columns["link"], np.int64)
    order = np.lexsort((modules.amounts("cost"), capacity, link))
    order = order[capacity[order] > 0]
    rows = order[np.unique(link[order], return_index=True)[1]].tolist()
    if len(rows) < len(modules):
        remark(f"{path}: under this model, only the smallest module of each link counts")
    return Table(
        "modules", {name: [cells[row] for row in rows] for name, cells in modules.columns.items()}, version=2
    )


def _buy_any_amount(links: Table, modules: Table, model: Model) -> None:
    """Capacity is a cost on the load. What is added to an installed capacity goes on a parallel link."""
    columns: dict[str, list[Any]] = links.columns
    installed, load_cost = links.amounts("existing_capacity").tolist(), links.amounts("load_cost").tolist()
    columns["capacity"] = columns.pop("existing_capacity")
    for link, capacity, cost in zip(*(modules.columns[x] for x in ("link", "capacity", "cost")), strict=True):
        bought = {"capacity": None, "load_cost": load_cost[link] + cost / capacity}
        if not installed[link]:
            for name, cell in bought.items():
                columns[name][link] = cell
        elif model.routing == "S" or (columns["fixed_cost"][link] and columns["status"][link] != "open"):
            cause = "any amount of capacity on top of it is not supported with single paths or a set-up cost"
            raise links.error(link, "pre-installed capacity", cause)
        else:
            same = {name: columns[name][link] for name in ("tail", "head", "unit_cost", "direction")}
            links.append(same | bought | {"name": f"{columns['name'][link]} added", "fixed_cost": 0})
