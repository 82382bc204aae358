"""The charts of experiments: time to target, its Q-Q plot, and performance profiles."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pandas import DataFrame

from arcwise.experiments.analysis import fit_exponential
from arcwise.pictures.canvas import legend, look, number, picture, plain_log_ticks, short

_POINTS: dict[str, Any] = {
    "linestyle": "",
    "markersize": 3.5,
    "markerfacecolor": "none",
    "markeredgewidth": 0.8,
}
_DASHES = ("-", "--", "-.", ":")


def ttt_chart(runs: DataFrame) -> Figure:
    """The i-th fastest of n runs at probability (i - 0.5) / n, with each method's fitted distribution."""
    times, methods = runs["time_to_target"], runs.groupby("method", sort=False)
    logarithmic = 0 < 30 * times.min() < times.max()
    end = times.max() or 1.0
    with picture(5.4, 3.6 + 0.17 * len(methods)) as figure:
        axes, entries, guides = figure.add_subplot(), [], {}
        for position, (method, group) in enumerate(methods):
            hits, style = _hits(group), look(position)
            (points,) = axes.plot(hits["time_to_target"], hits["probability"], **style, **_POINTS)
            entries.append((points, f"{short(method)}: {len(hits)} of {len(group)} runs reach it"))
            shift, scale = fit_exponential(group)
            if math.isfinite(scale):
                grid = (np.geomspace if logarithmic else np.linspace)(shift, end, 300)
                axes.plot(grid, -np.expm1((shift - grid) / scale), color=style["color"], linewidth=1)
                guides["shifted exponential"] = Line2D([], [], color="0.3", linewidth=1)
        if runs["censored"].any():
            guides["time limit"] = axes.axvline(end, color="0.4", linewidth=0.8, linestyle=":")
        if logarithmic:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        else:
            axes.set_xlim(0, 1.03 * end)
        axes.set(xlabel="Time to target (s)", ylabel="Cumulative probability", ylim=(0, 1.02))
        axes.set_title(_title(runs))
        axes.grid()
        entries += [(handle, name) for name, handle in guides.items()]
        across = 2 if max(len(label) for _, label in entries) <= 40 else 1
        legend(figure, entries, loc="outside lower center", ncols=across)
    return figure


def qq_chart(runs: DataFrame) -> Figure:
    """Measured times against exponential quantiles: on the line if the fit is good."""
    methods = runs.groupby("method", sort=False)
    columns = 2 if len(methods) == 4 else min(3, len(methods))
    rows = math.ceil(len(methods) / columns)
    with picture(max(4.6, 3.2 * columns), 2.8 * rows + 0.6) as figure:
        for position, (method, group) in enumerate(methods):
            axes, hits, style = figure.add_subplot(rows, columns, position + 1), _hits(group), look(position)
            probability = hits["probability"].to_numpy(float)
            quantile = -np.log1p(-probability)
            axes.plot(quantile, hits["time_to_target"], **style, **_POINTS)
            shift, scale = fit_exponential(group)
            note = "too few times for a fit"
            if math.isfinite(scale):
                line = shift + scale * quantile
                spread = scale * np.sqrt(probability / ((1 - probability) * len(group)))
                axes.plot(quantile, line, color="0.2", linewidth=1)
                axes.fill_between(quantile, line - spread, line + spread, color="0.88", linewidth=0, zorder=0)
                note = f"shift {shift:.3g} s, scale {scale:.3g} s"
            if len(hits) < len(group):
                note += f"\n{len(group) - len(hits)} of {len(group)} runs censored"
            axes.text(0.04, 0.97, note, transform=axes.transAxes, va="top", fontsize=8)
            axes.set(xlabel="Exponential quantile", ylabel="Time to target (s)", title=short(method, 34))
            axes.set_xlim(left=0)
            low, high = axes.get_ylim()
            axes.set_ylim(max(0.0, low), high + 0.15 * (high - low))
        figure.suptitle(_title(runs))
        fit, band = Line2D([], [], color="0.2", linewidth=1), Patch(color="0.88")
        entries = [(fit, "shifted exponential"), (band, "one standard deviation")]
        legend(figure, entries, loc="outside lower center", ncols=2)
    return figure


def profile_chart(curves: dict[str, DataFrame]) -> Figure:
    """One panel for each measure's table of profiles."""
    count = max(table["method"].nunique() for table in curves.values())
    with picture(3.7 * len(curves), 3.2 + 0.09 * count) as figure:
        for panel, (measure, table) in enumerate(curves.items(), 1):
            axes, entries = figure.add_subplot(1, len(curves), panel), []
            widest = max(table["ratio"].max(), 1.001)
            for position, (method, curve) in enumerate(table.groupby("method", sort=False)):
                steps = (np.r_[curve["ratio"], widest**1.08], np.r_[curve["share"], curve["share"].iloc[-1]])
                (line,) = axes.step(*steps, where="post", linestyle=_DASHES[position % 4], **look(position))
                line.set(markersize=3, markevery=slice(0, -1, 1 + len(curve) // 15))
                entries.append((line, short(method)))
            axes.set_xscale("log")
            axes.set(xlim=(widest**-0.02, widest**1.08), ylim=(-0.02, 1.03))
            plain_log_ticks(axes.xaxis)
            axes.set(xlabel="Ratio to the best method", ylabel="Share of instances")
            axes.set_title(measure.replace("_", " ").capitalize())
            axes.grid()
        across = 4 if max(len(label) for _, label in entries) <= 20 else 2
        legend(figure, entries, loc="outside lower center", ncols=across)
    return figure


def _hits(group: DataFrame) -> DataFrame:
    return group[~group["censored"]].sort_values("probability")


def _title(runs: DataFrame) -> str:
    return f"{short(runs['instance'].iloc[0], 36)}: target {number(runs['target'].iloc[0])}"
