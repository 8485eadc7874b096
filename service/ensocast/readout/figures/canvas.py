"""The look that all figures share, and their rendering to bytes."""

import io
import threading
from collections.abc import Callable, Sequence
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from ensocast.common.arrays import Array
from ensocast.common.months import NAMES
from ensocast.common.terms import LABELS, THRESHOLD

Drawing = Callable[[Figure], None]

INK, MUTED, FAINT = "#1b2430", "#56616f", "#e3e7ec"
WARM, COLD = "#c8372d", "#2166ac"
# Colours after Okabe and Ito, each with its own dashes, so that no line is told by colour alone.
_LINES = {
    "blend": ("#00795c", "-"),
    "kaf": ("#c96a00", (0, (5, 2))),
    "lim": ("#9a4f9e", (0, (5, 1.5, 1, 1.5))),
    "persistence": ("#7d8793", (0, (1, 1.5))),
    "climatology": ("#7d8793", (0, (8, 4))),
}
_STYLE: Any = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "sans-serif"],
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": "#aab2bc",
    "axes.labelcolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "ensocast",  # equal figures give equal bytes, and so equal ETags on every replica
}
_LOCK = threading.Lock()  # matplotlib's settings and fonts are shared between threads


def render(draw: Drawing, size: tuple[float, float], format: Literal["svg", "png"] = "svg") -> bytes:
    with _LOCK, mpl.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(output := io.BytesIO(), format=format, dpi=150, metadata={"Date": None})
        return output.getvalue()


def line(name: str) -> dict[str, Any]:
    """The arguments that draw a model's line."""
    colour, dashes = _LINES[name]
    return {"color": colour, "linestyle": dashes, "label": LABELS[name], "linewidth": 2.2 if name == "blend" else 1.5}


def numbers(values: Sequence[float | None]) -> Array:
    return np.array(values, float)


def is_narrow(figure: Figure) -> bool:
    return figure.get_figwidth() < 4.5


def legend(figure: Figure, axes: Axes, columns: int = 7) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3 if is_narrow(figure) else columns
    )


def month_axis(axes: Axes, first: int, last: int, ticks: int) -> None:
    """Label an axis of month numbers with at most so many ticks."""
    step = next(step for step in (3, 6, 12, 24, 36, 60, 120, 240, 600, 1200, 12000) if (last - first) / step <= ticks)

    def label(month: float, _: object) -> str:
        year, name = round(month) // 12, NAMES[round(month) % 12][:3]
        return str(year) if step >= 12 else f"{name}\n{year}" if name == "Jan" else name

    axes.set_xlim(first, last)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(label))


def lead_axis(axes: Axes) -> None:
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="Months ahead")


def threshold_lines(axes: Axes) -> None:
    for level, colour in ((THRESHOLD, WARM), (-THRESHOLD, COLD)):
        axes.axhline(level, color=colour, linewidth=0.8, alpha=0.7, zorder=1)
