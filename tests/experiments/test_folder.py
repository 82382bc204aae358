import json
import shutil
from functools import partial

import pytest

import arcwise
from arcwise.experiments.folder import Folder, file_name
from arcwise.experiments.running.job import Job, Key, failed
from arcwise.experiments.user_code import digest
from tests.experiments.helpers import AWKWARD
from tests.oracles import FIXTURES

STORED = {"methods": "exact,start_share=0.5", "seeds": 2, "time_limit": 20}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "experiment-v1", tmp_path / "stored")


def test_version_1_opens_in_any_later_release(three_ways, stored, monkeypatch):
    monkeypatch.setattr("arcwise.experiments.folder.__version__", "99")
    runs = arcwise.bench(three_ways, **STORED, out=stored)
    assert runs[["seed", "cost", "host"]].values.tolist() == [[0, 30, "example"], [1, 30, "example"]]
    with pytest.raises(arcwise.InputError, match="version of arcwise was"):
        arcwise.bench(three_ways, **STORED | {"seeds": 3}, out=stored)


def test_other_settings_are_refused(three_ways, hard, stored):
    for instance, change, cause in [
        (three_ways, {"iterations": 5}, "iterations was not set"),
        ({"three": hard}, {}, "fingerprint of 'three'"),
        (three_ways, {"methods": {STORED["methods"]: "exact"}}, "options of method"),
        (three_ways, {"methods": {STORED["methods"]: "auto"}, "seeds": [9]}, "name of method"),
    ]:
        with pytest.raises(arcwise.InputError, match=cause):
            arcwise.bench(instance, **STORED | change, out=stored)
    with pytest.raises(arcwise.InputError, match="command was bench"):
        arcwise.ttt(three_ways, target=1, out=stored)


def test_damage_newer_formats_and_foreign_folders_are_named(three_ways, stored):
    file = next((stored / "runs").iterdir())
    for text in (file.read_text()[:99], json.dumps(json.loads(file.read_text()) | {"run": {}})):
        file.write_text(text)
        with pytest.raises(arcwise.InputError, match=f"{file.name}.*Delete the file"):
            arcwise.bench(three_ways, **STORED, out=stored)
    (stored / "experiment.json").write_text('{"format": "arcwise-experiment", "version": 99}')
    with pytest.raises(arcwise.InputError, match="upgrade"):
        arcwise.bench(three_ways, **STORED, out=stored)
    (stored / "experiment.json").unlink()
    with pytest.raises(arcwise.InputError, match="no experiment folder"):
        arcwise.bench(three_ways, **STORED, out=stored)


def test_a_failed_run_stands_until_its_settings_change(tmp_path):
    job, folder = Job(Key("i", "m", 0), "f", {"code": "old"}, {"time_limit": 1}, 7), Folder(tmp_path, "bench")
    assert folder.resume([job]) == {}
    folder.save(failed(job, "hung", "", 7))
    assert list(folder.resume([job])) == [job.key]
    assert folder.resume([job._replace(definition={"code": "mended"})]) == {}
    assert folder.resume([job._replace(timeout=70)]) == {}


def test_file_names_are_safe_and_distinct():
    names = {file_name(Key(label, label, 0)).lower() for label in (AWKWARD, "a", "A", "a?", "..", "é" * 999)}
    assert len(names) == 6
    assert all(name.isascii() and len(name) < 120 and "/" not in name and name[0] != "." for name in names)


def test_the_digest_follows_code_and_the_values_that_it_uses():
    def cell(text):
        exec(text, space := {"__name__": "notebook_cell", "partial": partial})
        return digest(space["f"])

    variants = [
        "A = {'x': 1}\ndef g(): return A\ndef f(i): return g()",
        "A = {'x': 2}\ndef g(): return A\ndef f(i): return g()",
        "A = {'x': 2}\ndef g(): return [A]\ndef f(i): return g()",
        *(f"f = partial(lambda i, a: a, a={a})" for a in (1, 2)),
        *(f"f = (lambda a: lambda i: a)({a})" for a in (1, 2)),
        *(f"class C:\n def __call__(s, i): return s.a\nf = C()\nf.a = {a}" for a in (1, 2)),
    ]
    digests = [cell(text) for text in variants]
    assert len(set(digests)) == len(variants)
    assert [cell("\nunused = 5\n" + text) for text in variants] == digests


def test_a_run_that_lost_its_workers_is_made_again(tmp_path):
    job, folder = Job(Key("i", "m", 0), "f", {}, {"time_limit": 1}, 7), Folder(tmp_path, "bench")
    folder.resume([job])
    folder.save(failed(job, "crashed", "each Dask worker that tried it was lost", 0))
    assert folder.resume([job]) == {}
