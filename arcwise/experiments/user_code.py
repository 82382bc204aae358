"""A user's method: found by name, packed for the workers, and recognised when an experiment resumes."""

import hashlib
import importlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance


def find_function(location: str) -> Callable[..., Any]:
    """Import FILE.py:FUNCTION, or MODULE:FUNCTION from the current folder or an installed package."""
    place, _, name = location.rpartition(":")
    file = Path(place).resolve() if place.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"{place}: no such file")
    folder = str(file.parent if file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)  # for good: workers need it for the file's own imports
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(file.stem if file else place)
    except (Exception, SystemExit) as error:
        raise InputError(f"{place}: cannot import it: {type(error).__name__}: {error}") from None
    if file and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise InputError(f"{place}: another module is called {file.stem}: rename the file")
    if not callable(function := getattr(module, name, None)):
        raise InputError(f"{place} has no function {name!r}")
    return function


def pack(function: Callable[..., Any], label: str) -> bytes:
    """Pickle a function with the code that it uses from modules that are not installed."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    local = [module for name, module in list(sys.modules.items()) if name not in registered]
    local = [module for module in local if _is_local(module) and sys.modules.get(module.__name__) is module]
    try:
        for module in local:
            cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):
            return bytes(cloudpickle.dumps(function))
    finally:
        for module in set(local):
            cloudpickle.unregister_pickle_by_value(module)
    try:  # it uses something like an open file, so workers have to import its module
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"the method {label!r} cannot be sent to a worker: {error}") from None


def digest(function: Callable[..., Any]) -> str:
    """A hash of the method's source and of the values and local functions that it refers to."""
    return hashlib.sha256(repr(_describe(function, {})).encode()).hexdigest()[:16]


def _describe(item: Any, seen: dict[int, Any]) -> Any:
    """A value that is equal from one process to the next, which a pickle is not."""
    if item is None or isinstance(item, str | bytes | int | float | np.generic | PurePath | range | Enum):
        return repr(item)
    if isinstance(item, set | frozenset):
        return sorted(repr(_describe(member, dict(seen))) for member in item)
    if isinstance(item, tuple):
        return [_describe(member, seen) for member in item]
    if id(item) in seen:
        return "again"
    seen[id(item)] = item
    if isinstance(item, Instance):
        return item.fingerprint()
    if isinstance(item, np.ndarray):
        return hashlib.sha256(repr(_describe(item.tolist(), seen)).encode()).hexdigest()
    return _describe(_parts(item), seen)


def _parts(item: Any) -> Any:
    if isinstance(item, list):
        return tuple(item)
    if isinstance(item, Mapping):
        return tuple(item.items())
    if isinstance(item, partial):
        return item.func, item.args, tuple(sorted(item.keywords.items()))
    if isinstance(item, MethodType):
        return item.__func__, item.__self__
    if isinstance(item, property):
        return (item.fget,)
    if isinstance(item, ModuleType):
        return item.__name__
    if isinstance(item, CodeType):
        return item.co_code, item.co_names, item.co_consts
    if isinstance(item, FunctionType):
        return _function_parts(item)
    if isinstance(item, type):
        if not _written_by_user(item):
            return item.__qualname__
        members = (pair for pair in vars(item).items() if callable(pair[1]) or not pair[0].startswith("__"))
        return item.__qualname__, item.__bases__, tuple(members)
    if hasattr(item, "__wrapped__"):  # compiled by Numba, cached, or a static method
        return (item.__wrapped__,)
    if type(item).__module__.startswith("pandas") and hasattr(item, "to_csv"):
        return item.to_csv()
    if _written_by_user(type(item)) or type(item).__name__.endswith("Namespace"):
        slots = tuple(getattr(item, name, None) for name in getattr(item, "__slots__", ()))
        return type(item), getattr(item, "__dict__", None), slots
    return type(item).__qualname__


def _function_parts(function: FunctionType) -> Any:
    code, cells = function.__code__, []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            cells.append(cell.cell_contents)
    if not _written_by_user(function):
        return function.__module__, function.__qualname__, tuple(cells)
    source: Any = code
    if code.co_name != "<lambda>":  # whose source is the whole line around it
        with suppress(OSError, TypeError):
            source = inspect.getsource(code)
    names, spaces = sorted(_names(code)), [function.__globals__]
    spaces += [vars(spaces[0][name]) for name in names if _is_local(spaces[0].get(name))]
    used = tuple((n, space[n]) for space in spaces for n in names if n in space and not n.startswith("__"))
    return source, function.__defaults__, function.__kwdefaults__, tuple(cells), used


def _names(code: CodeType) -> set[str]:
    """The global names that the code reads, and the attributes that it may read from modules."""
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _written_by_user(item: FunctionType | type) -> bool:
    module = sys.modules.get(item.__module__)
    return module is None or item.__module__ == "__main__" or _is_local(module)


def _is_local(module: object) -> bool:
    """Whether this is a module of Python source that is neither installed nor part of arcwise."""
    if not isinstance(module, ModuleType) or module.__name__.partition(".")[0] == "arcwise":
        return False
    file = vars(module).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not file.startswith(_installed())


@cache
def _installed() -> tuple[str, ...]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return (*paths, *site.getsitepackages(), site.getusersitepackages())
