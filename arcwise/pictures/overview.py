"""The picture of one result: a panel a layer, and charts of its cost."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from arcwise.instances.formats.report.facts import coordinates
from arcwise.instances.instance import Instance
from arcwise.instances.network import ONE_WAY
from arcwise.instances.solution import Solution
from arcwise.pictures.canvas import BLUE, GREEN, legend, number, picture, plain_log_ticks, short
from arcwise.pictures.design import Design, is_map
from arcwise.pictures.layout import positions
from arcwise.runs.result import Result

_PANEL = 4.2  # inches


def overview(
    instance: Instance, solution: Solution | None, traced: Result | None, only: str | None
) -> Figure:
    layers = 0 if only == "trace" else len(instance.network.layers)
    itemised = solution if instance.version > 1 and only is None else None
    charts = (itemised is not None) + (traced is not None)
    large = layers and (is_map(instance.network) or instance.version > 1)
    grid = _large_grid(layers, charts, is_map(instance.network)) if large else _even_grid(layers, charts)
    with picture(*grid.size) as figure:
        cells = figure.add_gridspec(*grid.shape, width_ratios=grid.widths)
        panels = [figure.add_subplot(cells[place]) for place in grid.places]
        if layers:
            design = Design(instance.network, solution, positions(instance, solution))
            for level, axes in enumerate(panels[:layers]):
                design.draw(axes, level)
                axes.set_title(_panel_title(instance, solution, level))
            entries = design.legend()
            across = 7 if len(panels) > 1 else 3 if len(entries) > 5 and not large else 5
            legend(figure, entries, loc="outside lower center", ncols=across, columnspacing=1.3)
        if itemised is not None:
            _draw_costs(panels[layers], itemised)
        if traced is not None:
            _draw_trace(panels[-1], traced)
        facts = [short(instance.name, 36), f"cost {number(solution.cost)}" if solution else ""]
        figure.suptitle(": ".join(filter(None, facts)))
    return figure


class _Grid(NamedTuple):
    size: tuple[float, float]  # inches
    shape: tuple[int, int]
    widths: list[float]
    places: list[Any]  # of the layers, then of the charts


def _even_grid(layers: int, charts: int) -> _Grid:
    count = layers + charts
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    size = (_PANEL * columns, 3.8 * rows + 0.4) if count > 1 else (5.4, 5.2) if layers else (5.0, 3.4)
    return _Grid(size, (rows, columns), [1.0] * columns, [divmod(at, columns) for at in range(count)])


def _large_grid(layers: int, charts: int, on_map: bool) -> _Grid:
    """Large panels for the layers, and small charts in a column beside them."""
    side, columns = (8.5 if on_map else 6.5) * (1 if layers == 1 else 0.8), layers if layers <= 3 else 2
    rows, widths = math.ceil(layers / columns), [side] * columns + [3.2] * bool(charts)
    places: list[Any] = [
        np.s_[at // columns * 4 : at // columns * 4 + 4, at % columns] for at in range(layers)
    ]
    places += [np.s_[2 - charts + 2 * at : 4 - charts + 2 * at, columns] for at in range(charts)]
    return _Grid((sum(widths), side * rows + 0.6), (4 * rows, len(widths)), widths, places)


def _panel_title(instance: Instance, solution: Solution | None, level: int) -> str:
    layers = instance.network.layers
    kind = "roads" if instance.problem == "bilevel" else "links"
    if instance.version > 1 and len(layers[level]) and (layers[level].direction != ONE_WAY).all():
        kind = f"two-way {kind}"
    title = f"{len(layers[level]):,} {kind}"
    if solution:
        title = f"{len(solution.plan.open[level]):,} of {title} open"
    if is_map(instance.network) and np.isnan(coordinates(instance)).all():
        title += " (a sketch: the nodes have no coordinates)"
    return title if len(layers) == 1 else f"{f'Layer {level}' if level else 'Base layer'}: {title}"


def _draw_costs(axes: Axes, solution: Solution) -> None:
    costs = {kind: cost for kind, cost in solution.audit.costs.items() if cost}
    bars = axes.barh(range(len(costs)), list(costs.values()), 0.6, color=BLUE, tick_label=list(costs))
    axes.bar_label(bars, [number(cost) for cost in costs.values()], padding=3, fontsize=8)
    axes.set(title="Cost by kind", xticks=[], ylim=(max(len(costs), 4) - 0.5, -0.5))
    axes.margins(x=0.3)
    axes.spines["bottom"].set_visible(False)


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
