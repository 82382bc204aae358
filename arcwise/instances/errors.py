"""The error for bad input, and help with wording it."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    choices = list(known)
    if not choices:
        return InputError(f"unknown {kind} {name!r}; there are none")
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from {', '.join(choices)}")


def abridged(items: Iterable[object], most: int = 6) -> str:
    """The first few items, separated by commas."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def remark(message: str) -> None:
    """Tell the user of something that was assumed or left out. The command prints it as a note."""
    warnings.warn(message, stacklevel=2)
