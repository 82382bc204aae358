"""One layer of a design: open links as wide as their flow, over the links that stay closed."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from arcwise.instances.checker import TOLERANCE
from arcwise.instances.network import Bools, Floats, Layer, Network
from arcwise.instances.solution import Solution
from arcwise.pictures.canvas import BLUE, ORANGE, RED, number, short

_MOST_LABELLED = 60  # nodes
_MOST_ARROWS = 400
_DART = Path([(1, 0), (-0.8, 0.62), (-0.45, 0), (-0.8, -0.62), (1, 0)], closed=True)
_STEPS = np.linspace(0, 1, 13)[:, None]


class Design:
    """Draws layers at one scale of widths, and gathers one legend for them all."""

    def __init__(self, network: Network, solution: Solution | None, points: Floats) -> None:
        self._network, self._solution, self._points = network, solution, points
        loads = solution.audit.loads if solution else []
        self._most_flow = max((float(load.max(initial=0)) for load in loads), default=0.0)
        drawn = max(map(len, solution.plan.open if solution else network.layers))
        self._widest = float(np.clip(45 / np.sqrt(drawn + 1), 2.0, 5.0))
        self._span = float(np.ptp(points, axis=0).max()) or 1.0 if len(points) else 1.0
        self._entries: dict[str, Line2D] = {}

    def draw(self, axes: Axes, level: int) -> None:
        layer, roads = self._network.layers[level], self._network.problem == "bilevel"
        opened = np.zeros(len(layer), bool)
        if self._solution is None:
            curves = self._curves(layer, opened)
            self._lines(axes, curves, "road" if roads else "candidate link", color="0.55", linewidth=0.6)
        else:
            opened[self._solution.plan.open[level]] = True
            curves = self._curves(layer, opened)
            if roads:
                style: dict[str, Any] = {"color": RED, "linewidth": 0.7, "linestyle": (0, (3, 2))}
                self._lines(axes, curves[~opened], "closed road", **style, alpha=_fade((~opened).sum(), 0.8))
            else:
                style = {"color": "0.5", "linewidth": 0.45, "alpha": _fade((~opened).sum(), 0.35)}
                self._lines(axes, curves[~opened], "not opened", **style)
            self._draw_open(axes, level, curves, opened)
        self._draw_nodes(axes)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.05)
        axes.autoscale_view()
        axes.set_axis_off()

    def legend(self) -> list[tuple[Any, str]]:
        entries: list[tuple[Any, str]] = [(handle, name) for name, handle in self._entries.items()]
        if self._most_flow > 0:
            for flow in (float(f"{self._most_flow / 4:.1g}"), self._most_flow):
                sample = Line2D([], [], color="0.3", linewidth=self._width(flow), solid_capstyle="butt")
                entries.append((sample, f"flow {number(flow)}"))
        return entries

    def _draw_open(self, axes: Axes, level: int, curves: Floats, opened: Bools) -> None:
        assert self._solution is not None
        network, flow = self._network, self._solution.audit.loads[level]
        layer = network.layers[level]
        saturated = opened & (flow > 0) & (flow >= layer.capacity * (1 - TOLERANCE))
        full = np.zeros(len(layer), bool)
        if level and (support := network.layers[level - 1].support) is not None:
            resting = support.items[np.isin(support.owners(), self._solution.plan.open[level - 1])]
            full = opened & ~saturated & (np.bincount(resting, minlength=len(layer)) >= layer.design_capacity)
        for name, chosen, colour in (
            ("open road" if network.problem == "bilevel" else "open", opened & ~saturated & ~full, BLUE),
            ("at design capacity", full, ORANGE),
            ("saturated", saturated, RED),
        ):
            widths = self._width(flow[chosen])
            self._lines(axes, curves[chosen], name, color=colour, linewidth=widths, zorder=2)
            if name == "saturated" and chosen.any():  # a white core, which also shows in grey print
                axes.add_collection(LineCollection(list(curves[chosen]), color="white", linewidth=widths / 4))
                self._entries[name].set(marker="_", markeredgecolor="white", markersize=16, linewidth=2.5)
                self._entries[name].set_markeredgewidth(0.6)
            if network.directed and opened.sum() <= _MOST_ARROWS:
                self._draw_arrows(axes, curves[chosen], widths, colour)

    def _width(self, flow: Any) -> Any:
        return 0.6 + (self._widest - 0.6) * flow / (self._most_flow or 1.0)

    def _lines(self, axes: Axes, curves: Floats, name: str, zorder: int = 1, **style: Any) -> None:
        if len(curves):
            axes.add_collection(LineCollection(list(curves), zorder=zorder, label=name, **style))
            sample = style | ({"linewidth": 2} if zorder > 1 else {"alpha": 0.8})
            self._entries.setdefault(name, Line2D([], [], **sample))

    def _draw_arrows(self, axes: Axes, curves: Floats, widths: Floats, colour: str) -> None:
        for curve, width in zip(curves, widths, strict=True):
            across, up = curve[8] - curve[6]
            if np.hypot(across, up) > 0.004 * self._span:  # on a shorter link, the head would hide it
                head = MarkerStyle(_DART, transform=Affine2D().rotate(np.arctan2(up, across)))
                size = 5.5 + 1.7 * width
                axes.plot(*curve[7], marker=head, markersize=size, markeredgewidth=0, color=colour, zorder=3)

    def _draw_nodes(self, axes: Axes) -> None:
        labels = [short(label, 14) for label in self._network.labels]
        named = len(labels) <= _MOST_LABELLED
        inside = named and all(len(label) <= 2 for label in labels)
        size = 125 if inside else float(np.clip(1000 / (len(labels) + 1), 0.5, 20))
        x, y = self._points.T
        axes.scatter(x, y, size, "white", edgecolors="0.2", linewidths=0.7 if named else 0.4, zorder=4)
        placement: dict[str, Any] = {"xytext": (0, -0.4), "ha": "center", "va": "center"}
        if not inside:
            backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
            placement = {"xytext": (0, 4.5), "ha": "center", "va": "bottom", "bbox": backing}
        for label, point in zip(labels if named else (), self._points, strict=False):
            axes.annotate(label, point, textcoords="offset points", fontsize=6.5, zorder=5, **placement)

    def _curves(self, layer: Layer, opened: Bools) -> Floats:
        """Links between the same nodes bend apart, the open ones least. A loop is a small circle."""
        pairs = list(zip(layer.tail.tolist(), layer.head.tolist(), strict=True))
        if not self._network.directed:
            pairs = [(min(pair), max(pair)) for pair in pairs]
        present = {(pair, bool(is_open)) for pair, is_open in zip(pairs, opened, strict=True)}
        open_counts = Counter(pair for pair, is_open in zip(pairs, opened, strict=True) if is_open)
        earlier, bend = Counter[tuple[int, int]](), np.zeros(len(layer))
        for link in np.argsort(~opened, kind="stable").tolist():
            pair = pairs[link]
            if not opened[link] and self._network.problem != "bilevel":
                continue  # faint candidates may hide each other, but a closed road must show
            two_way = (pair[::-1], True) in present or (not opened[link] and (pair[::-1], False) in present)
            step = min(0.16, 0.7 / max(1, open_counts[pair]))
            bend[link] = min(0.9, step * (earlier[pair] + 0.6 * (two_way and pair[0] != pair[1])))
            earlier[pair] += 1
        start, end = (self._points[[pair[side] for pair in pairs]][:, None] for side in (0, 1))
        aside = (end - start)[..., ::-1] * [1, -1] * bend[:, None, None]
        curves = start + _STEPS * (end - start) + 2 * _STEPS * (1 - _STEPS) * aside
        circle = np.hstack([np.sin(2 * np.pi * _STEPS), 1 - np.cos(2 * np.pi * _STEPS)])
        curves[layer.tail == layer.head] += 0.03 * self._span * circle
        return curves


def _fade(count: int, strongest: float) -> float:
    """The more lines lie in the background, the paler each."""
    return strongest * float(np.clip(np.sqrt(80 / (count + 1)), 0.25, 1))
