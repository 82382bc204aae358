"""Small instances that ship with the package."""

from pathlib import Path

from arcwise.instances.errors import unknown


def sample_path(name: str) -> Path:
    samples = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.json"))}
    if name not in samples:
        raise unknown("sample", name, samples)
    return samples[name]
