"""The picture of one result: a panel a layer, and one for cost and bound over time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from arcwise.instances.instance import Instance
from arcwise.instances.solution import Solution
from arcwise.pictures.canvas import BLUE, GREEN, legend, number, picture, plain_log_ticks, short
from arcwise.pictures.design import Design
from arcwise.pictures.layout import positions
from arcwise.runs.result import Result

_PANEL = 4.2  # inches


def overview(
    instance: Instance, solution: Solution | None, traced: Result | None, with_design: bool
) -> Figure:
    layers = len(instance.network.layers) if with_design else 0
    count = layers + (traced is not None)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (_PANEL * columns, 3.8 * rows + 0.4) if count > 1 else (5.4, 5.2) if layers else (5.0, 3.4)
    with picture(*size) as figure:
        panels = [figure.add_subplot(rows, columns, position + 1) for position in range(count)]
        if layers:
            design = Design(instance.network, solution, positions(instance))
            for level, axes in enumerate(panels[:layers]):
                design.draw(axes, level)
                axes.set_title(_panel_title(instance, solution, level))
            across = 7 if count > 1 else 3 if len(design.legend()) > 5 else 5
            legend(figure, design.legend(), loc="outside lower center", ncols=across, columnspacing=1.3)
        if traced is not None:
            _draw_trace(panels[-1], traced)
        facts = [short(instance.name, 36), f"cost {number(solution.cost)}" if solution else ""]
        figure.suptitle(": ".join(filter(None, facts)))
    return figure


def _panel_title(instance: Instance, solution: Solution | None, level: int) -> str:
    layers = instance.network.layers
    title = f"{len(layers[level]):,} {'roads' if instance.problem == 'bilevel' else 'links'}"
    if solution:
        title = f"{len(solution.plan.open[level]):,} of {title} open"
    return title if len(layers) == 1 else f"{f'Layer {level}' if level else 'Base layer'}: {title}"


def _draw_trace(axes: Axes, result: Result) -> None:
    seconds, cost, bound = np.array(result.points, float).T
    end = max(result.seconds, seconds.max())
    if np.nan_to_num(bound).any():
        bound[bound == 0] = np.nan  # the trivial bound would only squeeze the picture
    elif np.nan_to_num(cost).any():
        bound[:] = np.nan
    entries = []
    for name, values, colour, dashes in (("cost", cost, BLUE, "-"), ("lower bound", bound, GREEN, "--")):
        if np.isfinite(values).any():
            moved = np.flatnonzero(np.isfinite(values) & (values != np.r_[np.nan, values[:-1]]))
            steps = (np.r_[seconds[moved], end], np.r_[values[moved], values[moved[-1]]])
            (line,) = axes.step(*steps, dashes, where="post", color=colour, linewidth=1.5, label=name)
            if name == "cost" and len(moved) <= 60:
                axes.plot(seconds[moved], values[moved], "o", color=colour, markersize=2.5)
            entries.append((line, f"{name} {number(values[moved[-1]])}"))
    shown = seconds[np.isfinite(cost) | np.isfinite(bound)]
    if len(shown) and 0 < 30 * shown.min() < end:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    else:
        axes.set_xlim(left=0)
    if result.cost and axes.get_ylim()[1] > 3 * result.cost:  # a poor first solution must not hide the rest
        axes.set_ylim(0.95 * np.nanmin(np.r_[bound, cost]), 2 * result.cost)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set(xlabel="Time (s)", ylabel="Cost")
    axes.set_title("Cost and bound" + ("" if result.gap is None else f": gap {100 * result.gap:.2f} %"))
    axes.grid()
    legend(axes, entries, loc="best")
