"""Small instances that ship with the package."""

from pathlib import Path

from arcwise.instances.errors import unknown


def sample_names() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.json"))


def sample_path(name: str) -> Path:
    if name not in sample_names():
        raise unknown("sample", name, sample_names())
    return Path(__file__).with_name(f"{name}.json")
