"""Finding the files of a TNTP network, and splitting one into its metadata and lines."""

import os
import re
from pathlib import Path
from typing import Any

from arcwise.instances.cells import fold
from arcwise.instances.errors import InputError, abridged
from arcwise.instances.files import PathLike, naming, plain_name
from arcwise.instances.formats.text_lines import numbered_lines, split_words
from arcwise.instances.limits import check_count
from arcwise.instances.sheets.sheet import TITLE_ROWS, Sheet

# A name ends in its part or, failing that, has more after it, as in Goldcoast_network_2016_01.
_NAMES = [
    re.compile(rf"(.*?){before}(net|trips|node)(?:work|s)?({after})\.tntp(?:\.txt)?", re.IGNORECASE)
    for before, after in (("[_-]?", ""), ("[_-]", "[_-].*"))
]


def name_parts(file: PathLike) -> tuple[str, str, str] | None:
    """The network's name, the part that the file holds, and what follows that."""
    found = next(filter(None, (pattern.fullmatch(plain_name(file).name) for pattern in _NAMES)), None)
    return (found[1], found[2].lower(), found[3]) if found else None


def is_tntp(path: PathLike, text: str = "") -> bool:
    marked = re.search(r"^[ \t]*<\s*NUMBER OF \w+\s*>", text[:10_000], re.IGNORECASE | re.MULTILINE)
    return bool(marked) or ".tntp" in plain_name(path).name.lower()


def find_part(folder: PathLike, part: str, name: str | None = None, ending: str = "") -> Path | None:
    """The folder's one file of this part, of the network `name` if that is given."""
    with naming(folder):
        named = {file: name_parts(file) for file in sorted(os.listdir(folder)) if file[0] != "."}
    endings = {
        file: found[2]
        for file, found in named.items()
        if found and found[1] == part and name in (None, found[0].lower())
    }
    files = [file for file in endings if endings[file].lower() == ending.lower()] or list(endings)
    if len(files) > 1:
        advice = {"net": "name the file", "trips": "choose with --commodities", "node": "choose with --nodes"}
        raise InputError(f"{folder}: {abridged(files)} could each be the {part} file; {advice[part]}")
    return Path(folder, files[0]) if files else None


class File:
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

    def count(self, key: str, things: str, most: int) -> int | None:
        """None where the file lacks the line, or has -1 in it."""
        if self.metadata.get(fold(key), (0, "-1"))[1] == "-1":
            return None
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
        """The words of each line. Between tabs, a line that is short of some may have empty cells."""
        rows = [split_words(line.rstrip("; \t")) for _, line in self.lines]
        width = max(map(len, rows), default=0)
        for at in [at for at, row in enumerate(rows) if len(row) < width]:
            cells = [cell.strip() for cell in self.lines[at][1].removesuffix(";").split("\t")]
            if len(cells) >= width and not any(cells[width:]) and list(filter(None, cells)) == rows[at]:
                rows[at] = cells[:width]
        return rows, [number for number, _ in self.lines]
