import numpy as np
import pandas as pd
import pytest

from arcwise.experiments.charts import qq_chart, ttt_chart
from tests.experiments.helpers import AWKWARD


@pytest.mark.parametrize("censored", [[False, False, True], [True] * 3])
def test_charts_show_only_the_runs_that_reached_the_target(censored):
    runs = pd.DataFrame(
        {"time_to_target": [2.0, 1, 9], "probability": [0.5, 1 / 6, None], "censored": censored}
    )
    runs = runs.assign(instance=AWKWARD, method=AWKWARD, target=5.0)
    chart, qq, hits = ttt_chart(runs), qq_chart(runs), censored.count(False)
    assert chart.axes[0].lines[0].get_xydata().tolist() == [[1, 1 / 6], [2, 0.5]][:hits]
    np.testing.assert_allclose(qq.axes[0].lines[0].get_xdata(), [np.log(1.2), np.log(2)][:hits])
    assert chart.legends[0].get_texts()[0].get_text().startswith("_a$\\frac{$")
    assert all(figure._repr_png_().startswith(b"\x89PNG") for figure in (chart, qq))
