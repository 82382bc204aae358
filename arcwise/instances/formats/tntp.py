"""TNTP road networks: a _net file, with the _trips and _node files that lie beside it."""

import math
import os
import re
from pathlib import Path
from typing import Any

from arcwise.instances.cells import label
from arcwise.instances.errors import InputError, abridged, remark
from arcwise.instances.files import PathLike, naming, plain_name, read_text
from arcwise.instances.formats.table_sources import load_table
from arcwise.instances.formats.text_lines import numbered_lines, split_words
from arcwise.instances.instance import Instance
from arcwise.instances.limits import MOST_NODES, MOST_ROWS, check_count
from arcwise.instances.sheets.assembly import Draft
from arcwise.instances.sheets.headers import Header, is_known_as
from arcwise.instances.sheets.labels import read_labels
from arcwise.instances.sheets.numerals import read_numbers
from arcwise.instances.sheets.options import Options
from arcwise.instances.sheets.sheet import TITLE_ROWS, Sheet
from arcwise.instances.table import Table, fold

_LINK = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)
_PART = re.compile(r"(.*?)[_-]?(net|trips|node)s?\.tntp(\.txt)?", re.IGNORECASE)


def is_tntp(path: PathLike, text: str = "") -> bool:
    marked = re.search(r"^[ \t]*<\s*NUMBER OF \w+\s*>", text[:10_000], re.IGNORECASE | re.MULTILINE)
    return bool(marked) or ".tntp" in plain_name(path).name.lower()


def find_part(folder: PathLike, part: str, name: str | None = None) -> Path | None:
    """The folder's one file of this part, of the network `name` if that is given."""
    with naming(folder):
        matches = {file: _PART.fullmatch(plain_name(file).name) for file in sorted(os.listdir(folder))}
    files = [
        file
        for file, found in matches.items()
        if found and found[2].lower() == part and name in (None, found[1].lower()) and file[0] != "."
    ]
    if len(files) > 1:
        advice = {"net": "name the file", "trips": "choose with --commodities", "node": "choose with --nodes"}
        raise InputError(f"{folder}: {abridged(files)} could each be the {part} file; {advice[part]}")
    return Path(folder, files[0]) if files else None


class _File:
    """The metadata, the last comment before the data, and the lines of data."""

    def __init__(self, text: str, source: PathLike) -> None:
        self.source, self.comment = str(source), ""
        self.metadata: dict[str, tuple[int, str]] = {}
        self.lines: list[tuple[int, str]] = []
        with naming(source):
            for number, line in numbered_lines(text):
                if line[0] == "~":
                    self.comment = self.comment if self.lines else line[1:]
                elif line[0] == "<":
                    key, _, value = line[1:].partition(">")
                    self.metadata[fold(key)] = number, value.partition("~")[0].strip(" \t;")
                    if len(self.metadata) == 1 and len(self.lines) < TITLE_ROWS:
                        self.lines = [x for x in self.lines if x[1][0].isdecimal()]  # the others are titles
                else:
                    self.lines.append((number, line.partition("~")[0]))

    def count(self, key: str, things: str, most: int) -> int:
        if fold(key) not in self.metadata:
            raise InputError(f"{self.source}: the line <{key}> is missing, which a TNTP _net file has")
        number, value = self.metadata[fold(key)]
        if not re.fullmatch("[0-9]{1,18}", value):
            raise InputError(
                f"{self.source}: line {number}: <{key}> must be a whole number, not {value!r:.40}"
            )
        check_count(int(value), things, most, f"{self.source}: line {number}")
        return int(value)

    def sheet(self, header: Any, rows: list[Any], numbers: list[int]) -> Sheet:
        first = numbers[0] if numbers else 1
        return Sheet(self.source, [header, *rows], [first, *numbers], "line", " ", point_is_usual=True)

    def records(self) -> tuple[list[list[str]], list[int]]:
        return [split_words(line.rstrip("; \t")) for _, line in self.lines], [n for n, _ in self.lines]


def read(text: str, path: PathLike, options: Options) -> Instance:
    net = _File(text, path)
    nodes = net.count("NUMBER OF NODES", "nodes", MOST_NODES)
    first_through = net.count("FIRST THRU NODE", "nodes", MOST_NODES + 1)
    sheets = {"links": _links(net)}
    header = Header(sheets["links"].rows[0], "links", options.rules)
    if options.problem is None or not (header.is_ruled("fixed_cost") or header.offers("fixed_cost")):
        raise InputError(
            f"{path}: TNTP states neither a design problem nor fixed costs; give --problem bilevel or "
            "--problem capacitated, and a rule such as --column fixed_cost=500 or "
            "--column 'fixed_cost=10*length'"
        )
    if "links" in options.tables:
        raise InputError(f"{path}: this file is the links, so --links cannot name others")
    found = _PART.fullmatch(plain_name(path).name)
    name = found[1] if found else plain_name(path).stem
    for title, part, parse in (("commodities", "trips", _trips), ("nodes", "node", _nodes)):
        given = (
            options.tables[title]
            if title in options.tables
            else find_part(Path(path).parent, part, name.lower())
        )
        if isinstance(given, str | os.PathLike) and is_tntp(given):
            with naming(given):
                content = read_text(given, options.encoding)
            sheets[title] = parse(_File(content, given), options)
        elif given is not None:
            sheets[title] = load_table(given, title, options)
    if "commodities" not in sheets:
        raise InputError(
            f"{path}: there is no {name}_trips.tntp beside it; name the trips with --commodities"
        )
    if not header.offers("unit_cost"):
        options.rules.default("unit_cost", "free_flow_time")
    options.directed = True if options.directed is None else options.directed
    draft = Draft(sheets, options)
    read_labels(draft.tables.values(), "numbers", draft.source)
    draft.tables["nodes"] = _all_nodes(draft.tables.get("nodes"), nodes, first_through)
    return draft.build(Instance, name)


def _links(net: _File) -> Sheet:
    announced = net.count("NUMBER OF LINKS", "links", MOST_ROWS)
    rows, numbers = net.records()
    if len(rows) != announced:
        number = net.metadata["numberoflinks"][0]
        raise InputError(
            f"{net.source}: line {number} announces {announced} links, but the file has {len(rows)}"
        )
    width = len(rows[0]) if rows else len(_LINK)
    header = [*_LINK, *(f"column {at + 1}" for at in range(len(_LINK), width))][:width]
    own = net.comment.strip("; \t")
    headings = [word.strip() for word in own.split("\t" if "\t" in own else None) if word.strip()]
    if len(headings) == width > 1 and is_known_as(headings[0], "tail"):  # the file's own order of columns
        header = [next((x for x in _LINK[2:] if fold(x) == fold(y.partition("(")[0])), y) for y in headings]
    return net.sheet(header, rows, numbers)


def _nodes(file: _File, _: Options) -> Sheet:
    rows, numbers = file.records()
    if rows and rows[0] and not rows[0][0].isdecimal():
        return Sheet(file.source, rows, numbers, "line", " ", point_is_usual=True)
    return file.sheet(["node", "x", "y"], rows, numbers)


def _trips(file: _File, options: Options) -> Sheet:
    rows, numbers, origin = [], [], None
    for number, line in file.lines:
        if found := re.match(r"origin\s*([^\s;]+)", line, re.IGNORECASE):
            origin, line = found[1], line[found.end() :]
        for entry in filter(str.strip, line.split(";")):
            cells = [cell.strip() for cell in entry.split(":")]
            if origin is None or len(cells) != 2:
                expected = "'Origin N'" if origin is None else "'destination : flow;'"
                raise InputError(
                    f"{file.source}: line {number}: expected {expected}, found {entry.strip()!r:.40}"
                )
            rows.append([origin, *cells])
            numbers.append(number)
    table = Table(
        file.source, {"flow": [row[2] for row in rows]}, lambda row: f"{file.source}: line {numbers[row]}"
    )
    read_numbers([(table, "flow")], options.decimal, point_is_usual=True)
    flows = table.amounts("flow").tolist()
    _check_total(file, math.fsum(flows))
    kept = [at for at, flow in enumerate(flows) if flow > 0]
    if len(kept) < len(rows):
        remark(f"{file.source}: the pairs with no trips are left out: {len(rows) - len(kept)} of {len(rows)}")
    body = [[*rows[at][:2], flows[at]] for at in kept]
    return file.sheet(["origin", "destination", "demand"], body, [numbers[at] for at in kept])


def _check_total(file: _File, total: float) -> None:
    """The stated total is the only sign of a file that is cut short. Published ones are rounded."""
    if "totalodflow" not in file.metadata:
        return
    number, value = file.metadata["totalodflow"]
    table = Table(file.source, {"<TOTAL OD FLOW>": [value]}, lambda _: f"{file.source}: line {number}")
    read_numbers([(table, "<TOTAL OD FLOW>")], ".", point_is_usual=True)
    stated = table.amounts("<TOTAL OD FLOW>")[0]
    message = f"{file.source}: line {number} announces {value} trips, but they add up to {total:.10g}"
    if not math.isclose(stated, total, rel_tol=1e-3):
        raise InputError(f"{message}; if the file is whole, correct or remove that line")
    if not math.isclose(stated, total, rel_tol=1e-9):
        remark(message)


def _all_nodes(given: Table | None, count: int, first_through: int) -> Table:
    """Every node from 1 to `count`, with what the node file says of it."""
    nodes = range(1, count + 1)
    columns: dict[str, list[Any]] = {
        "node": list(nodes),
        "through": [node >= first_through for node in nodes],
    }
    if given is None:
        return Table("nodes", columns)
    rows: dict[Any, int] = {}
    for row, node in enumerate(given.parse("node", label)):
        if not (isinstance(node, int) and node in nodes):
            raise given.error(row, "node", f"the network has the nodes 1 to {count}, and no {node!r}")
        if rows.setdefault(node, row) != row:
            raise given.error(row, "node", f"node {node} is listed twice")
    for name, cells in given.columns.items():
        usual = columns.get(name, [None] * count)
        columns[name] = [cells[rows[node]] if node in rows else usual[node - 1] for node in nodes]
    place = given.place
    return Table(given.title, columns, place and (lambda row: place(rows[row + 1])), headings=given.headings)
