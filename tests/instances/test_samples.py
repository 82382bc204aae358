import json
import re
import shlex
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import arcwise

DOCS = Path(__file__).parents[2] / "docs"
OPTIMA = {"supply-chain": 66919, "backbone": 25596}  # from HiGHS on the exported models


@pytest.mark.parametrize("name", OPTIMA)
def test_a_sample_is_its_spreadsheet(name):
    with warnings.catch_warnings(action="error"):
        sample = arcwise.read(f"sample:{name}")
    with warnings.catch_warnings(action="ignore"):
        assert arcwise.read(DOCS / "examples" / name).fingerprint() == sample.fingerprint()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_commands_of_the_modelling_page(command):
    shutil.copytree(DOCS / "examples", "docs/examples")
    page = (DOCS / "planning.md").read_text()
    printed = []
    for line in re.findall(r"^arcwise (.*?)(?: +#.*)?$", page, re.MULTILINE):
        ended = command(*shlex.split(line))
        assert ended.code == 0, (line, ended.err)
        printed.append(ended.out)
    for name, cost in OPTIMA.items():
        assert any(re.search(rf"{name}\nstatus +optimal\ncost +{cost}\n", out) for out in printed)
    assert "\n              Macon: " in printed[0]
    assert pd.read_excel("plan.xlsx", "open_nodes")["node"].tolist() == ["Reims", "Macon", "Brive"]
    assert json.loads(Path("plan.geojson").read_text())["summary"]["status"] == "optimal"
