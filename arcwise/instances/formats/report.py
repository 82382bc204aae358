"""A solution as tables for people: a summary, the open links with their loads, and the routes."""

from typing import Any, Protocol

from arcwise.instances.checker import Audit
from arcwise.instances.files import PathLike
from arcwise.instances.formats.table_output import fields_table, spaced, write_tables
from arcwise.instances.instance import Columns, Instance

FORMAT, VERSION = "arcwise-report", 1
TITLES = ("summary", "open_links", "routes")


class Reportable(Protocol):
    """What a report is made from: a solution."""

    instance: Instance

    @property
    def audit(self) -> Audit: ...

    def link_columns(self) -> Columns: ...

    def route_columns(self) -> Columns: ...


def write_report(solution: Reportable, path: PathLike, **claims: Any) -> None:
    """`claims` are what a run adds to the summary, such as its status and bound."""
    instance, links, routes = solution.instance, solution.link_columns(), solution.route_columns()
    if len(instance.network.layers) > 1:
        links["support"] = spaced([path or () for path in links["support"]])
    if instance.problem != "bilevel":
        loads = zip(links["flow"], links["capacity"], strict=True)
        name = "utilisation"
        if name in links:
            links[f"input_{name}"] = links.pop(name)
        links[name] = [flow / capacity if capacity else None for flow, capacity in loads]
    routes["nodes"] = [" > ".join(map(_quoted, nodes)) for nodes in routes["nodes"]]
    routes["links"] = spaced(routes["links"])
    for name, cells in instance.tables()["commodities"].items():
        if name not in ("origin", "destination"):
            routes[f"input_{name}" if name in routes else name] = [cells[k] for k in routes["commodity"]]
    fixed = float(sum(links["fixed_cost"]))
    summary = {"instance": instance.name, "problem": instance.problem, **claims, "cost": solution.audit.cost}
    summary |= {
        "fixed_cost": fixed,
        "routing_cost": solution.audit.cost - fixed,
        "valid": not solution.audit.violations,
    }
    summary |= {"fingerprint": instance.fingerprint(), "format": FORMAT, "version": VERSION}
    write_tables(path, dict(zip(TITLES, (fields_table(summary), links, routes), strict=True)))


def _quoted(label: object) -> str:
    text = str(label)
    return '"' + text.replace('"', '""') + '"' if ">" in text or text.startswith('"') else text
