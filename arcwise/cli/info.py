import numpy as np

from arcwise.cli.common import print_fields
from arcwise.cli.source import Source, reads_instance
from arcwise.instances.network import Floats


@reads_instance
def info(source: Source) -> None:
    """Describe an instance: its problem, sizes and ranges."""
    instance = source.read(list_unused=False)
    network = instance.network
    fields: dict[str, object] = {"name": instance.name, "problem": instance.problem}
    fields["nodes"] = len(network.labels)
    if not network.through.all():
        fields["not to be crossed"] = int((~network.through).sum())
    for level, layer in enumerate(network.layers):
        prefix = f"layer {level} " if level else ""
        fields[f"{prefix}links"] = f"{len(layer)}, {'directed' if network.directed else 'undirected'}"
        fields[f"{prefix}fixed cost"] = _range(layer.fixed_cost)
        if network.length is None:
            fields[f"{prefix}capacity"] = _range(layer.capacity)
        if level:
            fields[f"{prefix}design capacity"] = _range(layer.design_capacity)
    fields["unit cost"] = _range(np.concatenate([network.unit_cost, network.reverse_unit_cost]))
    if len(network.commodity_costs.link):
        fields["costs by commodity"] = len(network.commodity_costs.link)
    if network.length is not None:
        fields["length"] = _range(network.length)
    fields["commodities"] = len(network.demand)
    fields["demand"] = f"{_range(network.demand)}, {network.demand.sum():.10g} in all"
    if unused := instance.unused_columns():
        fields["unused columns"] = ", ".join(unused)
    print_fields(fields | {"fingerprint": instance.fingerprint()})


def _range(values: Floats) -> str:
    if len(values) == 0:
        return "none"
    low, high = (f"{value:.10g}".replace("inf", "unlimited") for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
