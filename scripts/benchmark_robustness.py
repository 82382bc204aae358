"""Whether `auto` depends on units, on the order of rows, or on the shape of the Canad instances."""

import tempfile
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from harness import Row, arguments, each, generated, references, run, show

import arcwise

PANEL = ("c100_400_10_F_T", "c25_100_30_F_T", "c38", "c47", "c54", "c62")
HARSH = [(30, 300, 100), (60, 400, 30)]  # nodes, links and commodities


def forms(instance: arcwise.Instance) -> Iterator[tuple[str, arcwise.Instance, float]]:
    """The same problem in other words, each with the factor on its costs."""
    links, commodities = instance.links, instance.commodities
    dearer = links.assign(fixed_cost=links.fixed_cost * 1000, unit_cost=links.unit_cost * 1000)
    wider = links.assign(capacity=links.capacity * 1000, unit_cost=links.unit_cost / 1000)
    yield "original", instance, 1
    yield "costs", arcwise.Instance(dearer, commodities), 1000
    yield "quantities", arcwise.Instance(wider, commodities.assign(demand=commodities.demand * 1000)), 1
    yield "reordered", arcwise.Instance(*(t.sample(frac=1, random_state=1) for t in (links, commodities))), 1


def invariance(options: Namespace) -> None:
    folder, excess = options.shared / "data/canad", defaultdict(list)

    def measure(reference: Row) -> None:
        instance = arcwise.read(folder / reference["set"] / f"{reference['instance']}.dow")
        for form, rewritten, factor in forms(instance):
            with tempfile.TemporaryDirectory() as temporary:
                arcwise.write(rewritten, path := Path(temporary, "instance.json"))
                result = run(options, path, 5)
            excess[form].append(100 * (result["cost"] / factor / float(reference["best_published"]) - 1))
            row = {"instance": reference["instance"], "form": form, "excess": excess[form][-1]}
            show(row | {"checked": result["checked"]})

    rows = references(folder / "reference_c.csv", options)
    list(each(options, measure, [row for row in rows if row["instance"].startswith(PANEL)]))
    show({form: mean(values) for form, values in excess.items()})


def harsh(options: Namespace) -> None:
    """Fixed costs of 200 times the cost of carrying a mean demand, and room for about two such demands."""
    for nodes, links, commodities in HARSH:
        sizes = {"nodes": nodes, "links": links, "commodities": commodities}
        with generated("capacitated", **sizes, fixed_ratio=200, capacity_ratio=2) as path:
            for seed in range(options.seed, options.seed + 3):
                result = run(options, path, 10, "--seed", str(seed))
                show({"seed": seed} | {key: result[key] for key in ("cost", "lower_bound", "gap", "checked")})


if __name__ == "__main__":
    parts = {"invariance": invariance, "harsh": harsh}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
