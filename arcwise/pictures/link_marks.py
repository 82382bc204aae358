"""What is drawn on and beside links: arrows and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from scipy.spatial.distance import cdist

from arcwise.instances.network import Bools, Floats
from arcwise.pictures.canvas import BACKING, BLUE

_DART = Path([(1, 0), (-0.8, 0.62), (-0.45, 0), (-0.8, -0.62), (1, 0)], closed=True)
_TWO_HEADS = Path(
    [(1, 0), (0.15, 0.45), (0.15, -0.45), (1, 0), (-1, 0), (-0.15, 0.45), (-0.15, -0.45), (-1, 0)],
    [Path.MOVETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY] * 2,
)


def draw_arrows(axes: Axes, curves: Floats, widths: Floats, two_way: Bools, colour: str, span: float) -> None:
    for curve, width, both in zip(curves, widths, two_way, strict=True):
        across, up = curve[8] - curve[6]
        if np.hypot(across, up) > 0.004 * span:  # on a shorter link, the head would hide it
            turn = Affine2D().rotate(np.arctan2(up, across))
            head = MarkerStyle(_TWO_HEADS if both else _DART, transform=turn)
            size, rim = (5.5 + 1.7 * width) * (1.6 if both else 1.0), 0.5 * (width > 5)
            look: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": rim, "color": colour}
            axes.plot(*curve[7], marker=head, markersize=size, zorder=3, **look)


def two_way_sample() -> Line2D:
    head = MarkerStyle(_TWO_HEADS)
    return Line2D([], [], color=BLUE, linewidth=1, marker=head, markersize=12, markeredgewidth=0)


def draw_labels(axes: Axes, texts: Mapping[int, str], curves: Floats, widths: Floats, span: float) -> None:
    """`texts` are by position in `curves`. Each goes beside its link, where there is most room."""
    names = curves[:, [0, -1]].reshape(-1, 2) + np.array([0, 0.025 * span])  # of the nodes, above them
    taken = [names]
    for link, text in texts.items():
        across, up = curves[link, 7] - curves[link, 5]
        normal = np.array([up, -across]) / (np.hypot(across, up) or 1.0)
        anchors, sides = curves[link, [6, 6, 4, 4, 8, 8]], np.tile([normal, -normal], (3, 1))
        middles = anchors + sides * [0.05 * span, 0.03 * span]
        others = np.vstack([*taken, np.delete(curves, link, axis=0).reshape(-1, 2)])
        best = int(np.minimum(cdist(middles, others).min(axis=1), 0.06 * span).argmax())
        taken.append(middles[best] + [[-0.025 * span, 0], [0.025 * span, 0]])
        x, y = sides[best]
        look: dict[str, Any] = {
            "ha": "center" if abs(x) < 0.25 else "left" if x > 0 else "right",
            "va": "center" if abs(y) < 0.5 else "bottom" if y > 0 else "top",
            "xytext": tuple(sides[best] * (widths[link] / 2 + 3)),
            "textcoords": "offset points",
        }
        axes.annotate(
            text, tuple(anchors[best]), fontsize=6, color="#003F63", bbox=BACKING, zorder=1.5, **look
        )
