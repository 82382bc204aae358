"""What the pictures share: a style for print, plain-text labels and saving. pyplot is never used."""

import io
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from arcwise.instances.files import PathLike, naming
from arcwise.pictures.labels import one_line

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, "#000000")
_MARKERS = "os^DvPX<>"

BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}  # of a label among lines

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "text.usetex": False,
    "text.parse_math": False,  # a $ in a label is a dollar
    "axes.formatter.use_mathtext": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


class Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure without pyplot."""
        return _render(self, "png", 110)


@contextmanager
def picture(width: float, height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        yield Picture((width, height), layout="constrained")


def look(position: int) -> dict[str, Any]:
    """The colour and marker of the method at this position."""
    return {"color": _COLOURS[position % len(_COLOURS)], "marker": _MARKERS[position % len(_MARKERS)]}


def short(label: object, most: int = 48) -> str:
    """Cut in the middle, since labels often differ at their ends."""
    text = one_line(label)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def legend(owner: Any, entries: Sequence[tuple[Any, str]], **placement: Any) -> None:
    """The texts go in afterwards, because Matplotlib drops a label that starts with an underscore."""
    if entries:
        box = owner.legend([handle for handle, _ in entries], ["-"] * len(entries), **placement)
        for text, (_, label) in zip(box.get_texts(), entries, strict=True):
            text.set_text(label)


def plain_log_ticks(axis: Axis) -> None:
    """Ticks such as 0.1 and 20 on a logarithmic axis whose limits are set."""
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set_major_locator(MaxNLocator(5))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.9g}"))
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, *paths: PathLike) -> None:
    """Under a temporary name first, so that a crash leaves the old picture or the new one."""
    for position, path in enumerate(paths):
        if position:  # the first file has settled the layout, which is half the work
            figure.set_layout_engine(None)
        content = _render(figure, Path(path).suffix[1:].lower(), 200)
        target = Path(path).resolve()
        temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
        with naming(path):
            try:
                temporary.write_bytes(content)
                temporary.replace(target)
            finally:
                temporary.unlink(missing_ok=True)


def _render(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()
