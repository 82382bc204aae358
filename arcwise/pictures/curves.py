"""The line that each link is drawn along."""

from collections import Counter

import numpy as np

from arcwise.instances.network import ONE_WAY, Bools, Floats, Layer

_STEPS = np.linspace(0, 1, 13)[:, None]


def straight(layer: Layer, points: Floats) -> Floats:
    return np.stack([points[layer.tail], points[layer.head]], axis=1)


def curved(layer: Layer, points: Floats, opened: Bools, closed_too: bool) -> Floats:
    """13 points a link. Links between the same nodes bend apart, the open ones least. A loop is a circle.

    Faint candidates may hide each other, unless `closed_too`.
    """
    turned = (layer.direction != ONE_WAY) & (layer.tail > layer.head)
    first, last = np.where(turned, layer.head, layer.tail), np.where(turned, layer.tail, layer.head)
    pairs = list(zip(first.tolist(), last.tolist(), strict=True))
    present = set(zip(pairs, opened.tolist(), strict=True))
    open_counts = Counter(pairs[link] for link in np.flatnonzero(opened).tolist())
    earlier, bend = Counter[tuple[int, int]](), np.zeros(len(layer))
    for link in np.argsort(~opened, kind="stable")[: None if closed_too else opened.sum()].tolist():
        pair = pairs[link]
        opposed = (pair[::-1], True) in present or (not opened[link] and (pair[::-1], False) in present)
        step = min(0.16, 0.7 / max(1, open_counts[pair]))
        bend[link] = min(0.9, step * (earlier[pair] + 0.6 * (opposed and pair[0] != pair[1])))
        earlier[pair] += 1
    start, end = points[first][:, None], points[last][:, None]
    aside = (end - start)[..., ::-1] * [1, -1] * bend[:, None, None]
    curves = start + _STEPS * (end - start) + 2 * _STEPS * (1 - _STEPS) * aside
    circle = np.hstack([np.sin(2 * np.pi * _STEPS), 1 - np.cos(2 * np.pi * _STEPS)])
    curves[first == last] += 0.03 * span(points) * circle
    return curves


def span(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0 if len(points) else 1.0
