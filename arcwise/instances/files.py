"""The one place where bytes are read from and written to disk."""

import gzip
import io
import os
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from arcwise.instances.decoding import decode
from arcwise.instances.errors import InputError
from arcwise.instances.limits import check_bytes

PathLike: TypeAlias = str | os.PathLike[str]

_CHUNK = 2**20


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any input or system error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except UnicodeEncodeError as error:
        raise InputError(f"{path}: {error.object[error.start]!r} is no Unicode character") from None


def plain_name(path: PathLike) -> Path:
    """The file's name without its folder and without .gz."""
    name = Path(Path(path).name)
    return Path(name.stem) if name.suffix.lower() == ".gz" else name


def read_bytes(path: PathLike) -> bytes:
    """The content of a file or pipe, unpacked if it is gzip, within the limit on size."""
    with open(path, "rb") as file:
        check_bytes(os.fstat(file.fileno()).st_size)
        data = b"".join(_chunks(file))
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data))):
            pass  # a first pass keeps nothing, so that a file without end takes no memory
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip file is damaged or cut short: {error}") from None


def _chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        check_bytes(size)
        yield chunk


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Fail now, and not after a long run, where a file or a folder of files cannot be written."""
    with naming(path):
        target = Path(path).resolve()
        if target.exists() and target.is_dir() != folder:
            raise InputError("this is a file, not a folder" if folder else "this is a folder")
        if not target.parent.is_dir():
            raise InputError(f"the folder {Path(path).parent} does not exist")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError("no permission to write")


def write_text(path: PathLike, text: str) -> None:
    with naming(path):
        data = text.encode()
    write_bytes(path, data)


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write so that a crash leaves the old file or the new one. A name that ends in .gz is compressed."""
    check_writable(path)
    if Path(path).suffix.lower() == ".gz":
        data = gzip.compress(data, 6, mtime=0)
    with naming(path):
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device must not be replaced
            Path(path).write_bytes(data)
        else:
            _replace({Path(path).resolve(): data})


def write_folder(path: PathLike, files: Mapping[str, bytes]) -> None:
    """Write several files, and replace none before all are on disk. Others in the folder stay."""
    check_writable(path, folder=True)
    folder = Path(path).resolve()
    is_new = not folder.exists()
    for name in () if is_new else files:
        check_writable(Path(path, name))
    with naming(path):
        folder.mkdir(exist_ok=True)
        try:
            _replace({(folder / name).resolve(): data for name, data in files.items()})
        finally:
            if is_new and not any(folder.iterdir()):
                folder.rmdir()


def _replace(files: Mapping[Path, bytes]) -> None:
    temporaries = {target: target.with_name(f".{uuid.uuid4().hex}.tmp") for target in files}
    try:
        for target, temporary in temporaries.items():
            with temporary.open("wb") as file:
                file.write(files[target])
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
        for target, temporary in temporaries.items():
            temporary.replace(target)
    finally:
        for temporary in temporaries.values():
            temporary.unlink(missing_ok=True)
