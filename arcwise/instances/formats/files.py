"""The one place where bytes are read from and written to disk."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from arcwise.instances.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any input or system error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_text(path: PathLike) -> str:
    """Decode a file by its byte-order mark, or else as UTF-8, with every line end as a newline."""
    data = Path(path).read_bytes()
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is not Unicode text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is a binary file, or UTF-16 without a byte-order mark; save it as UTF-8")
    if not text.strip():
        raise InputError("the file is empty")
    return re.sub(r"\r\n?", "\n", text)


def check_writable(path: PathLike) -> None:
    """Fail now, and not after a long run, where a file cannot be written."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path}: this is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {Path(path).parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write")


def write_text(path: PathLike, text: str) -> None:
    """Write to a temporary name and rename, so that a crash leaves the old file or the new one."""
    check_writable(path)
    with naming(path):
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device must not be replaced
            Path(path).write_text(text, encoding="utf-8")
            return
        target = Path(path).resolve()
        temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with temporary.open("w", encoding="utf-8", newline="\n") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
