"""One layer of a design: open links as wide as their flow, over the links that stay closed."""

from itertools import permutations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from arcwise.instances.formats.report import facts
from arcwise.instances.network import CLOSED, ONE_WAY, OPEN, Bools, Floats, Network
from arcwise.instances.solution import Solution
from arcwise.pictures import curves as shapes
from arcwise.pictures.canvas import BLUE, ORANGE, RED, number, percent, short
from arcwise.pictures.link_marks import draw_arrows, draw_labels, two_way_sample
from arcwise.pictures.nodes import Nodes

_MOST_ARROWS, _MOST_LABELLED = 400, 30  # links
_MOST_OFF_MAP = 150  # nodes
_PALE = "#BBDDF2"


def is_map(network: Network) -> bool:
    """A large network is drawn like a road map: straight lines without arrows, and no plain nodes."""
    return len(network.labels) > _MOST_OFF_MAP


class Design:
    """Draws layers at one scale of widths, and gathers one legend for them all."""

    def __init__(self, network: Network, solution: Solution | None, points: Floats) -> None:
        self._network, self._solution, self._points = network, solution, points
        self._on_map, self._entries = is_map(network), dict[str, Line2D]()
        self._nodes, self._span = Nodes(network, solution, points, self._entries), shapes.span(points)
        self._most_flow = self._full_width = 0.0
        for level, load in enumerate(solution.audit.loads if solution else []):
            assert solution is not None
            self._most_flow = max(self._most_flow, float(load.max(initial=0)))
            room = facts.usable_capacity(solution, level)[facts.sized(network, level) & (load > 0)]
            self._full_width = max(self._full_width, float(room.max(initial=0)))
        # One huge module must not shrink all flows to hairlines.
        self._full_width = float(np.clip(self._full_width, self._most_flow, 2 * self._most_flow)) or 1.0
        drawn = max(map(len, solution.plan.open if solution else network.layers))
        self._thinnest = 0.35 if self._on_map else 0.6
        self._widest = 5.0 if self._on_map else float(np.clip(45 / np.sqrt(drawn + 1), 2.0, 5.0))
        self._widest *= 1.4 if len(network.modules.link) and not self._on_map else 1.0

    def draw(self, axes: Axes, level: int) -> None:
        network, layer = self._network, self._network.layers[level]
        opened, roads = np.zeros(len(layer), bool), network.problem == "bilevel"
        if self._solution is not None:
            opened[self._solution.plan.open[level]] = True
        if self._on_map:
            curves = shapes.straight(layer, self._points)
        else:
            curves = shapes.curved(layer, self._points, opened, closed_too=roads)
        barred = layer.status == CLOSED
        self._lines(axes, curves[barred], "ruled out", color="0.3", linewidth=0.7, linestyle=":")
        if self._solution is None:
            name, existing = "road" if roads else "candidate link", layer.status == OPEN
            self._lines(axes, curves[~barred & ~existing], name, color="0.55", linewidth=0.6)
            self._lines(axes, curves[existing], "existing", color="0.1", linewidth=1.4)
        else:
            closed = ~opened & ~barred
            if roads and self._on_map:  # the open way back would hide these
                ways, back = (a * len(self._points) + b for a, b in permutations((layer.tail, layer.head)))
                half = closed & np.isin(back, ways[opened])
                dots: dict[str, Any] = {"color": RED, "linewidth": 0.9, "linestyle": (0, (0.6, 3))}
                self._lines(axes, curves[half], "closed one way", zorder=2.5, **dots)
                closed &= ~half
            self._draw_closed(axes, curves[closed], roads)
            self._draw_open(axes, level, curves, opened)
        shown = np.ones(len(self._points), bool)
        if len(network.layers) > 1 and network.stated and len(layer):  # a layer may have nodes of its own
            shown = np.isin(np.arange(len(shown)), [layer.tail, layer.head])
        self._nodes.draw(axes, shown, level == 0, self._on_map)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.02 if self._on_map else 0.06)
        axes.autoscale_view()
        axes.set_axis_off()

    def legend(self) -> list[tuple[Any, str]]:
        entries: list[tuple[Any, str]] = [(handle, name) for name, handle in self._entries.items()]
        if self._most_flow > 0:
            for flow in (float(f"{self._most_flow / 4:.1g}"), self._most_flow):
                sample = Line2D([], [], color="0.3", linewidth=self._width(flow), solid_capstyle="butt")
                entries.append((sample, f"flow {number(flow)}"))
        return entries

    def _draw_closed(self, axes: Axes, curves: Floats, roads: bool) -> None:
        curves = np.unique(curves, axis=0)  # parallel candidates would add up to a dark line
        style: dict[str, Any] = {"color": "0.5", "linewidth": 0.45, "alpha": _fade(len(curves), 0.35)}
        if roads and self._on_map:
            style = {"color": RED, "linewidth": 0.5, "alpha": 0.6}
        elif roads:
            style = {
                "color": RED,
                "linewidth": 0.7,
                "linestyle": (0, (3, 2)),
                "alpha": _fade(len(curves), 0.8),
            }
        elif self._on_map and len(curves) <= 5 * len(self._points):
            style = {"color": "0.78", "linewidth": 0.45}
        self._lines(axes, curves, "closed road" if roads else "not opened", **style)

    def _draw_open(self, axes: Axes, level: int, curves: Floats, opened: Bools) -> None:
        assert self._solution is not None
        network, flow = self._network, self._solution.audit.loads[level]
        layer, capacity = network.layers[level], facts.usable_capacity(self._solution, level)
        sized, existing = opened & facts.sized(network, level), opened & (layer.status == OPEN)
        two_way = layer.direction != ONE_WAY
        outer = self._width(np.where(sized, capacity, flow))
        rim = outer[existing] + (0.7 if self._on_map else 1.6)
        self._lines(axes, curves[existing], "existing", color="0.1", linewidth=rim, zorder=1.6)
        self._lines(axes, curves[sized], "spare capacity", color=_PALE, linewidth=outer[sized], zorder=1.8)
        saturated, full = opened & facts.is_full(flow, capacity), np.zeros(len(layer), bool)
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
            if opened.sum() <= _MOST_ARROWS and not self._on_map and not two_way.all():
                draw_arrows(axes, curves[chosen], widths, two_way[chosen], colour, self._span)
                if two_way[chosen].any():
                    self._entries.setdefault("two-way", two_way_sample())
        labelled = np.flatnonzero(sized & (capacity > 0)).tolist()
        if 0 < len(labelled) <= _MOST_LABELLED and not self._on_map:
            bought = {x: f"{short(text, 26)}\n" for x, text in facts.purchases(self._solution, level).items()}
            rank = np.cumsum(opened) - 1
            texts = {int(rank[x]): bought.get(x, "") + percent(flow[x] / capacity[x]) for x in labelled}
            draw_labels(axes, texts, curves[opened], outer[opened], self._span)

    def _width(self, flow: Any) -> Any:
        return self._thinnest + (self._widest - self._thinnest) * np.minimum(flow / self._full_width, 1.0)

    def _lines(self, axes: Axes, curves: Floats, name: str, zorder: float = 1, **style: Any) -> None:
        if len(curves):
            ends = "round" if self._on_map else "butt"
            axes.add_collection(
                LineCollection(list(curves), zorder=zorder, label=name, capstyle=ends, **style)
            )
            sample = style | ({"linewidth": 2} if np.ndim(style["linewidth"]) else {"alpha": 0.8})
            if name == "existing" and np.ndim(style["linewidth"]):
                sample |= {"linewidth": 3.5, "marker": "_", "markersize": 18, "markeredgewidth": 1.9}
                sample["markeredgecolor"] = BLUE
            self._entries.setdefault(name, Line2D([], [], **sample))


def _fade(count: int, strongest: float) -> float:
    """The more lines lie in the background, the paler each."""
    return strongest * float(np.clip(np.sqrt(80 / (count + 1)), 0.25, 1))
