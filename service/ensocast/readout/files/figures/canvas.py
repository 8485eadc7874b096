"""This module gives all figures their shared look, and renders them to SVG or PNG."""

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
from ensocast.common.terms import LABELS, MAX_LEAD, THRESHOLD

# A drawing fills an empty figure. It has already read what it needs from the store, so no database connection is held
# while it waits for its turn to be rendered.
Drawing = Callable[[Figure], None]

INK = "#1b2430"  # text and observations
MUTED = "#56616f"  # labels and guide lines
FAINT = "#e3e7ec"  # the grid
WARM = "#c8372d"  # El Niño
COLD = "#2166ac"  # La Niña

# The colours follow Okabe and Ito. Each line has its own dashes too, so that none is told apart by colour alone.
_COLOURS_AND_DASHES = {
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
_TICK_STEPS = (3, 6, 12, 24, 36, 60, 120, 240, 600, 1200, 12000)  # months
_LOCK = threading.Lock()  # matplotlib's settings and fonts are shared between threads


def render(draw: Drawing, size: tuple[float, float], format: Literal["svg", "png"] = "svg") -> bytes:
    """Draw a figure whose width and height in inches are `size`, and return it as the bytes of a file."""
    output = io.BytesIO()
    with _LOCK, mpl.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(output, format=format, dpi=150, metadata={"Date": None})
    return output.getvalue()


def colour_of(model: str) -> str:
    """Return the colour of a model or baseline."""
    colour, _ = _COLOURS_AND_DASHES[model]
    return colour


def line_style(model: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `Axes.plot` for the line of a model or baseline, with any `changes` to them."""
    colour, dashes = _COLOURS_AND_DASHES[model]
    width = 2.2 if model == "blend" else 1.5
    return {"color": colour, "linestyle": dashes, "label": LABELS[model], "linewidth": width} | changes


def as_array(values: Sequence[float | None]) -> Array:
    """Return JSON numbers as an array with NaN for null, which leaves a gap in a line."""
    return np.array(values, float)


def is_narrow(figure: Figure) -> bool:
    """Say whether a figure is to be laid out for a phone."""
    return figure.get_figwidth() < 4.5


def add_legend(figure: Figure, axes: Axes, columns: int = 8) -> None:
    """Put the legend of one panel under the whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3 if is_narrow(figure) else columns)


def set_month_axis(axes: Axes, first: int, last: int, max_ticks: int) -> None:
    """Make the x axis run over the month numbers `first` to `last`, labelled with years or the months' names."""
    step = next(step for step in _TICK_STEPS if (last - first) / step <= max_ticks)

    def label(position: float, _: object) -> str:
        year, calendar_month = divmod(round(position), 12)
        if step >= 12:
            return str(year)
        name = NAMES[calendar_month][:3]
        return f"{name}\n{year}" if calendar_month == 0 else name

    axes.set_xlim(first, last)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(label))


def set_lead_axis(axes: Axes) -> None:
    """Make the x axis run over all leads."""
    axes.set(xlim=(0, MAX_LEAD), xticks=range(0, MAX_LEAD + 1, 3), xlabel="Months ahead")


def add_threshold_lines(axes: Axes) -> None:
    """Mark the anomalies at which El Niño and La Niña begin."""
    axes.axhline(THRESHOLD, color=WARM, linewidth=0.8, alpha=0.7, zorder=1)
    axes.axhline(-THRESHOLD, color=COLD, linewidth=0.8, alpha=0.7, zorder=1)
