"""The records of an SNDlib network, from its native text or its XML."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from arcwise.instances.errors import InputError
from arcwise.instances.formats import markup
from arcwise.instances.formats.text_lines import numbered_lines
from arcwise.instances.limits import MOST_CELLS, MOST_ROWS, check_count
from arcwise.instances.table import Table

_COLUMNS = {
    "nodes": ("node", "x", "y"),
    "links": ("name", "tail", "head", "existing_capacity", "existing_cost", "load_cost", "setup_cost"),
    "modules": ("link", "capacity", "cost"),
    "commodities": ("name", "origin", "destination", "demand"),
}
_SECTIONS = ("NODES", "LINKS", "DEMANDS")


def is_sndlib(text: str) -> bool:
    head = text[:10_000]
    native = re.search(
        r"^[ \t]*(\?SNDlib native format|NODES[ \t]*\([ \t]*$)", head, re.MULTILINE | re.IGNORECASE
    )
    return bool(native) or (markup.root_name(text) == "network" and "<networkStructure" in head)


class Records:
    """Four tables of text, whose rows know their place in the file."""

    def __init__(self, text: str) -> None:
        self._rows: dict[str, list[Any]] = {title: [] for title in _COLUMNS}
        self._places: dict[str, list[str]] = {title: [] for title in _COLUMNS}
        if markup.root_name(text):
            self._read_xml(markup.parse_xml(text))
        else:
            self._read_native(text)

    def table(self, title: str) -> Table:
        columns = {name: [row[at] for row in self._rows[title]] for at, name in enumerate(_COLUMNS[title])}
        return Table(title, columns, self._places[title].__getitem__, version=2)

    def _add(self, title: str, place: str, *cells: Any) -> None:
        check_count(len(self._rows[title]) + 1, title, MOST_ROWS, place)
        self._rows[title].append(cells)
        self._places[title].append(place)

    def _read_native(self, text: str) -> None:
        if re.search(r"type:\s*(model|solution)", text[:100]):
            raise InputError("this is not an SNDlib network; a model's file goes to --model")
        check_count(text.count(" ") + text.count("\t"), "values", MOST_CELLS)
        seen = set()
        for section, place, words in _lines(text):
            seen.add(section)
            shape = "".join(word if word in "()" else "w" for word in words)
            if section == "NODES" and shape in ("w", "w()", "w(ww)"):
                self._add("nodes", place, words[0], *(words[2:4] if len(words) > 3 else (None, None)))
            elif section == "LINKS" and re.fullmatch(r"w\(ww\)w{4}\((ww)*\)", shape):
                for at in range(10, len(words) - 1, 2):
                    self._add("modules", place, len(self._rows["links"]), *words[at : at + 2])
                self._add("links", place, words[0], *words[2:4], *words[5:9])
            elif section == "DEMANDS" and shape == "w(ww)www":
                self._add("commodities", place, words[0], *words[2:4], words[6])
            elif words:
                raise InputError(f"{place}: expected {_FORMS[section]}, found {' '.join(words)!r:.60}")
        for section in [section for section in _SECTIONS if section not in seen]:
            raise InputError(f"the section {section} is missing")

    def _read_xml(self, root: Element) -> None:
        def cells(element: Element, *paths: str) -> list[str | None]:
            found = [element.findtext("{*}" + path.replace("/", "/{*}")) for path in paths]
            return [text and text.strip() for text in found]

        for node in root.iterfind("{*}networkStructure/{*}nodes/{*}node"):
            name = node.get("id")
            self._add("nodes", f"node {name!r}", name, *cells(node, "coordinates/x", "coordinates/y"))
        for link in root.iterfind("{*}networkStructure/{*}links/{*}link"):
            place = f"link {link.get('id')!r}"
            for module in link.iterfind("{*}additionalModules/{*}addModule"):
                self._add("modules", place, len(self._rows["links"]), *cells(module, "capacity", "cost"))
            own = cells(
                link, "preInstalledModule/capacity", "preInstalledModule/cost", "routingCost", "setupCost"
            )
            self._add(
                "links", place, link.get("id"), *cells(link, "source", "target"), *(x or "0" for x in own)
            )
        for demand in root.iterfind("{*}demands/{*}demand"):
            name = demand.get("id")
            self._add(
                "commodities", f"demand {name!r}", name, *cells(demand, "source", "target", "demandValue")
            )


_FORMS = {
    "NODES": "'name ( x y )'",
    "LINKS": "'name ( source target )', four numbers, and pairs of capacity and cost in brackets",
    "DEMANDS": "'name ( source target ) unit value hops'",
}


def _lines(text: str) -> Iterator[tuple[str, str, list[str]]]:
    """The words of each line of the three sections that matter, and none for the line that opens one."""
    section, depth, number = "", 0, 0
    for number, line in numbered_lines(text):
        words = [] if line[0] == "?" else re.findall(r"[()]|[^\s()]+", line.partition("#")[0])
        if depth == 0 and words[1:2] == ["("]:
            section, depth, words = words[0].upper(), 1, words[2:]
        elif depth == 0:
            if words and section:
                raise InputError(f"line {number}: expected a section such as 'LINKS (', found {line!r:.60}")
            continue
        change = words.count("(") - words.count(")")
        if section in _SECTIONS:
            yield section, f"line {number}", [] if words == [")"] else words
        depth = max(0, depth + (change if section != "META" or words == [")"] else 0))
    if depth:
        raise InputError(f"line {number}: the file ends inside the section {section}")
