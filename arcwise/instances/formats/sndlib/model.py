"""An SNDlib model: eight choices, as the letters of its name or the fields of its file."""

import os
import re
from typing import NamedTuple

from arcwise.instances.cells import fold
from arcwise.instances.errors import InputError
from arcwise.instances.files import PathLike, naming, read_text


class Model(NamedTuple):
    demands: str
    links: str
    capacity: str
    setup: str
    routing: str
    paths: str
    hops: str
    survivability: str

    def __str__(self) -> str:
        return "-".join(self)


# The field of a model's file for each choice, with the letter for each of its values.
_CHOICES = {
    "DEMAND_MODEL": {"DIRECTED": "D", "UNDIRECTED": "U"},
    "LINK_MODEL": {"UNDIRECTED": "U", "BIDIRECTED": "B", "DIRECTED": "D"},
    "LINK_CAPACITY_MODEL": {
        "MODULAR_LINK_CAPACITIES": "M",
        "EXPLICIT_LINK_CAPACITIES": "E",
        "SINGLE_MODULAR_CAPACITIES": "S",
        "LINEAR_LINK_CAPACITIES": "L",
    },
    "FIXED_CHARGE_MODEL": {"YES": "Y", "NO": "N"},
    "ROUTING_MODEL": {"CONTINUOUS": "C", "SINGLE_PATH": "S", "INTEGER": "I"},
    "ADMISSIBLE_PATH_MODEL": {"ALL_PATHS": "A", "EXPLICIT_LIST": "E"},
    "HOP_LIMIT_MODEL": {"IGNORE_HOP_LIMITS": "N", "INDIVIDUAL_HOP_LIMITS": "Y"},
    "SURVIVABILITY_MODEL": {
        "NO_SURVIVABILITY": "N",
        "ONE_PLUS_ONE_PROTECTION": "P",
        "SHARED_PATH_PROTECTION": "S",
        "UNRESTRICTED_FLOW_RECONFIGURATION": "U",
    },
}
_FIXED = {"NODE_MODEL": "NO_NODE_HARDWARE", "OBJECTIVE_MODEL": "MINIMIZE_TOTAL_COST"}
_FIELD = re.compile(r"^[ \t]*<?(\w+)[ \t]*[=>]\s*(\w+)", re.MULTILINE)


def find_model(given: PathLike) -> Model:
    """Refuses the choices that the planning model lacks."""
    if os.path.exists(given):
        with naming(given):
            model = _of_file(read_text(given))
    else:
        model = _of_name(str(given))
    lacking = {
        "whole-unit routing": model.routing == "I",
        "listed paths": model.paths == "E",
        "hop limits": model.hops == "Y",
        "survivability": model.survivability != "N",
        "undirected demands on links that tell directions apart": model.demands == "U" and model.links != "U",
    }
    if refused := [name for name, asked in lacking.items() if asked]:
        raise InputError(f"the model {model} asks for what is not supported: {', '.join(refused)}")
    return model


def _of_name(name: str) -> Model:
    letters = name.upper().replace("-", "").strip()
    if len(letters) != len(_CHOICES):
        raise InputError(f"--model {name}: this is neither a file nor a name such as U-U-M-N-C-A-N-N")
    for letter, (field, values) in zip(letters, _CHOICES.items(), strict=True):
        if letter not in values.values():
            raise InputError(f"--model {name}: {field} is one of {', '.join(values.values())}, not {letter}")
    return Model(*letters)


def _of_file(text: str) -> Model:
    stated = {fold(field): value.upper() for field, value in _FIELD.findall(text.replace("><", ">\n<"))}
    letters = []
    for field, values in _CHOICES.items():
        if fold(field) not in stated:
            raise InputError(f"this is no SNDlib model: it lacks {field}")
        if (value := stated[fold(field)]) not in values:
            raise InputError(f"{field} = {value:.60} is not supported")
        letters.append(values[value])
    for field, value in _FIXED.items():
        if stated.get(fold(field), value) != value:
            raise InputError(f"{field} = {stated[fold(field)]:.60} is not supported")
    return Model(*letters)
