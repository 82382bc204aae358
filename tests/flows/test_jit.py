import os
import subprocess
import sys

PROGRAM = """
import arcwise
arcwise.__path__.append(".")
from arcwise.runs.clock import Clock
from arcwise.outer import outer
announced, clock = [], Clock()
with clock.pausing_for_compilation(announced.append):
    print(outer(1), announced, clock.compile_seconds > 0)
"""


def test_the_cache_serves_a_new_process_and_notices_an_edit_in_another_file(tmp_path):
    def run(step):
        inner = f"from arcwise.flows.jit import subkernel\n@subkernel\ndef inner(x):\n    return x + {step}\n"
        (tmp_path / "inner.py").write_text(inner)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    (tmp_path / "outer.py").write_text(
        "from arcwise.flows.jit import kernel\nfrom arcwise.inner import inner\n"
        "@kernel\ndef outer(x):\n    return inner(x)\n"
    )
    assert [run(1), run(1), run(5)] == ["2 ['outer'] True", "2 [] False", "6 ['outer'] True"]
