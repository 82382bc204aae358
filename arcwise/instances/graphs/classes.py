"""Graphs that hold tables and lists, yet can be written as GraphML. Importing needs networkx."""

import json
from typing import Any

import networkx


class Attributes(dict[str, Any]):
    """File writers go through `items`, which gives as JSON text what GraphML has no type for."""

    def items(self) -> Any:
        return [(name, _storable(value)) for name, value in super().items()]

    def __reduce__(self) -> Any:
        return Attributes, (dict(self),)


def _storable(value: Any) -> Any:
    if isinstance(value, str | int | float) or (type(value).__module__ == "numpy" and value.ndim == 0):
        return value
    if hasattr(value, "columns"):
        value = value.to_dict("list")
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


class _Storable:
    graph_attr_dict_factory = node_attr_dict_factory = edge_attr_dict_factory = Attributes


class MultiDiGraph(_Storable, networkx.MultiDiGraph):
    pass


class MultiGraph(_Storable, networkx.MultiGraph):
    pass
