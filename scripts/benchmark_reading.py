"""Times `arcwise.read` on the same random network in each format, at several sizes."""

import argparse
import shutil
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import arcwise

FORMS = ("dow", "json", "json.gz", "csv", "csv-german", "tntp", "xlsx")


def network(links: int, named: bool) -> arcwise.Instance:
    random, nodes, commodities = np.random.default_rng(0), links // 4, links // 100

    def ends(count: int) -> list[Any]:
        chosen = (random.permutation(max(count, nodes))[:count] % nodes + 1).tolist()
        return [f"town {node}" for node in chosen] if named else chosen

    costs = {
        name: random.uniform(1, 9000, links).round(2) for name in ("fixed_cost", "unit_cost", "capacity")
    }
    return arcwise.Instance(
        {"tail": ends(links), "head": ends(links), **costs},
        {"origin": ends(commodities), "destination": ends(commodities), "demand": [7] * commodities},
    )


def write_tntp(instance: arcwise.Instance, path: Path) -> None:
    links, commodities = instance.tables()["links"], instance.tables()["commodities"]
    lines = [f"<NUMBER OF NODES> {len(instance.network.labels)}", "<FIRST THRU NODE> 1"]
    lines += [f"<NUMBER OF LINKS> {len(links['tail'])}", "<END OF METADATA>"]
    rows = zip(
        *(links[name] for name in ("tail", "head", "capacity", "fixed_cost", "unit_cost")), strict=True
    )
    path.write_text("\n".join(lines + ["\t".join(map(str, (*row, 0.15, 4, 0, 0, 1, ";"))) for row in rows]))
    trips = (
        f"Origin {start}\n{end} : {flow};\n" for start, end, flow in zip(*commodities.values(), strict=True)
    )
    path.with_name("roads_trips.tntp").write_text("".join(trips))


def prepare(form: str, instance: arcwise.Instance, folder: Path) -> tuple[Path, dict[str, Any]]:
    """The file to read, and the arguments for `read`."""
    if form == "tntp":
        write_tntp(instance, folder / "roads_net.tntp")
        return folder / "roads_net.tntp", {"problem": "capacitated", "columns": {"fixed_cost": "length"}}
    path = folder / ("tables" if form.startswith("csv") else f"net.{form}")
    shutil.rmtree(path, ignore_errors=True)
    arcwise.write(instance, path)
    for file in path.iterdir() if form == "csv-german" else ():
        text = file.read_text("utf-8-sig").replace(",", ";").replace(".", ",")
        file.write_text(text, "utf-16")
    return path, {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, nargs="+", default=[25_000, 100_000, 400_000])
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--runs", type=int, default=3, help="the median is shown")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for links in options.links:
        for form in options.forms:
            instance = network(links, named=form not in ("dow", "tntp"))
            with tempfile.TemporaryDirectory() as folder:
                path, arguments = prepare(form, instance, Path(folder))
                seconds = []
                for _ in range(options.runs):
                    began = time.perf_counter()
                    copy = arcwise.read(path, **arguments)
                    seconds.append(time.perf_counter() - began)
            if copy.fingerprint() != instance.fingerprint():
                raise SystemExit(f"{form}: the network read differs from the one written")
            print(f"{form:<11} {links:>8} links  {np.median(seconds):6.2f} s", flush=True)


if __name__ == "__main__":
    main()
