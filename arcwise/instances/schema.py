"""The tables of an instance, and the columns that have a meaning in them."""

_SIZING = ("status", "load_cost", "existing_capacity", "most_modules")

#: The columns that version 2 added to the tables of version 1. People's own columns may have these names.
ADDED = {
    "links": ("direction", *_SIZING),
    "commodities": ("product", "penalty", "single_path", "layer"),
    "nodes": ("fixed_cost", "capacity"),
    "layers": ("unit_cost", *_SIZING),
}

#: The tables that version 2 added.
ADDED_TABLES = ("modules", "supplies", "rules", "terms")

_FIRST = {
    "links": "tail head fixed_cost unit_cost reverse_unit_cost capacity length support",
    "commodities": "origin destination demand",
    "nodes": "node x y through",
    "layers": "tail head fixed_cost capacity design_capacity support",
    "commodity_costs": "link commodity unit_cost reverse_unit_cost",
    "modules": "capacity cost layer link most cost_per_length link_type tail head",
    "supplies": "node product supply unit_cost",
    "rules": "rule least most",
    "terms": "rule layer link of weight tail head",
}

#: All columns by kind of table. The first ones say what a row is about.
COLUMNS = {kind: (*names.split(), *ADDED.get(kind, ())) for kind, names in _FIRST.items()}

#: The columns without which a table says nothing.
NEEDED = {
    "links": ("tail", "head", "fixed_cost", "unit_cost", "length"),
    "commodities": ("origin", "destination", "demand"),
    "nodes": ("node",),
    "layers": ("tail", "head", "fixed_cost"),
    "commodity_costs": ("link", "commodity", "unit_cost"),
    "modules": ("capacity",),
    "supplies": ("node",),
    "rules": ("rule",),
    "terms": ("rule",),
}


def columns_of(kind: str, problem: str) -> list[str]:
    """Links have a length in the bilevel problem, and a capacity in the others."""
    idle = "capacity" if problem == "bilevel" else "length"
    return [name for name in COLUMNS[kind] if name != idle or kind != "links"]


def kind_of(title: str) -> str:
    """The key in COLUMNS for a table such as layer_2."""
    return "layers" if title.startswith("layer") else title
