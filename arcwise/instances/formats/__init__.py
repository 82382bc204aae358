"""Instance files, told apart by content when read and by suffix when written."""

from pathlib import Path

from arcwise.instances.errors import unknown
from arcwise.instances.formats import dow, instance_json
from arcwise.instances.formats.files import PathLike, naming, read_text, write_text
from arcwise.instances.instance import Instance
from arcwise.instances.samples import sample_path

_WRITERS = {".dow": dow.render, ".json": instance_json.render}


def read(path: PathLike) -> Instance:
    """Read a .dow or JSON instance. `sample:NAME` stands for one that ships with the package."""
    file = sample_path(path[7:]) if isinstance(path, str) and path.startswith("sample:") else Path(path)
    with naming(path):
        text = read_text(file)
        is_json = text.lstrip().startswith("{") or file.suffix.lower() == ".json"
        return (instance_json if is_json else dow).parse(text, file.stem)


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance in the format that the suffix names."""
    suffix = Path(path).suffix.lower()
    with naming(path):
        if suffix not in _WRITERS:
            raise unknown("file type", suffix, _WRITERS)
        text = _WRITERS[suffix](instance)
    write_text(path, text)
