import pandas as pd
from markdown_it import MarkdownIt

from arcwise.experiments.tables import latex, markdown
from tests.experiments.helpers import AWKWARD


def test_markdown_gives_the_label_back():
    text = markdown(
        pd.DataFrame({"method": [AWKWARD], "best": [1234567.0], "mean": [None]}).astype({"mean": float})
    )
    tokens = MarkdownIt().enable("table").parse(text)
    cells = ["".join(child.content for child in token.children) for token in tokens if token.type == "inline"]
    assert cells == ["method", "best", "mean", AWKWARD.replace("\n", " "), "1234567", "-"]


def test_latex_escapes_every_special_character():
    lines = latex(pd.DataFrame({"method": ["[_$\\&%#{~^"], "gap_percent": [-1e-9]})).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[2].split() == ["method", "&", "gap", r"\%", r"\\"]
    label = r"{[}\_\$\textbackslash{}\&\%\#\{\textasciitilde{}\textasciicircum{}"
    assert lines[4].split() == [label, "&", "0.000", r"\\"]
