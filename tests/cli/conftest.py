from types import SimpleNamespace

import pytest

from arcwise.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `arcwise` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return run
