"""The map of the SST anomaly: as observed in the init month, or as the blend forecasts it."""

import numpy as np
import sqlalchemy as sa
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ensocast.common.arrays import Array
from ensocast.common.months import spell_month
from ensocast.common.terms import USEFUL_CORRELATION
from ensocast.readout.figures import canvas
from ensocast.readout.figures.canvas import INK, Drawing
from ensocast.sst.climatology import MAP_LAT, MAP_LON, MAP_STEP
from ensocast.sst.grid import BAND
from ensocast.sst.indices import INDICES, IndexName
from ensocast.store import extracts, forecasts
from ensocast.store.forecasts import Issue

WEST = 20  # the map's edge, which Africa hides
LEVELS = [-3, -2, -1.5, -1, -0.5, -0.2, 0.2, 0.5, 1, 1.5, 2, 3]  # °C, the same on every map


def anomaly_map(connection: sa.Connection, issue: Issue, index: IndexName, lead: int) -> Drawing:
    anomalies, muted = forecasts.anomaly_map(connection, issue), None
    title = f"{spell_month(issue.init)}: {'estimated' if issue.bridge else 'observed'}"
    if lead:
        maps = extracts.maps(connection, issue.artifact_id)
        drivers, start = forecasts.map_start(connection, issue)
        nearest = np.ix_(_nearest(maps.lat, MAP_LAT), _nearest(maps.lon, MAP_LON))
        on_the_map = np.where(np.isnan(anomalies), np.nan, 1)
        anomalies = on_the_map * maps.spread_out(maps.model.at_lead(drivers, start, lead))[nearest]
        muted = on_the_map * maps.spread_out(maps.correlation[lead])[nearest] < USEFUL_CORRELATION
        title = f"{spell_month(issue.init + lead)}: forecast at lead {lead}, hatched where it has little skill"
    return lambda figure: _draw(figure, anomalies, muted, index, title)


def _nearest(axis: Array, points: Array) -> Array:
    return np.abs((axis - points[:, None] + 180) % 360 - 180).argmin(axis=1)


def _draw(figure: Figure, anomalies: Array, muted: Array | None, index: IndexName, title: str) -> None:
    # The layout is fixed, so that nothing moves as one steps through the months.
    narrow = canvas.is_narrow(figure)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.1, 0.31, 0.88, 0.52) if narrow else (0.045, 0.27, 0.945, 0.62))
    shift, extent = -int(WEST / MAP_STEP), (WEST, WEST + 360, -BAND, BAND)
    anomalies, colours = np.roll(anomalies, shift, axis=1), colormaps["RdBu_r"].with_extremes(bad="#8d949c")
    norm = BoundaryNorm(LEVELS, colours.N, extend="both")
    image = axes.imshow(anomalies, colours, norm, origin="lower", extent=extent, aspect="auto", interpolation="none")
    if muted is not None and muted.any():
        _mute(axes, np.roll(muted, shift, axis=1), extent)
    for box in filter(None, INDICES[index].region if not INDICES[index].relative else INDICES["nino34"].region):
        corner, size = (box.west, box.south), (box.east - box.west, box.north - box.south)
        axes.add_patch(Rectangle(corner, *size, fill=False, edgecolor=INK, linewidth=1.4, zorder=3))
    axes.set_xticks(range(60, 361, 60), ["60E", "120E", "180", "120W", "60W", "0"])
    axes.set_yticks([-20, 0, 20], ["20S", "0", "20N"])
    east = WEST + (np.flatnonzero(np.isfinite(anomalies).any(axis=0))[-1] + 1) * MAP_STEP
    axes.set_xlim(*((40, 290) if narrow else (WEST, east)))
    axes.set_title(title.replace(", ", ",\n") if narrow else title, size=9 if narrow else None)
    axes.grid(False)
    ticks = [-3, -1.5, -0.5, 0.5, 1.5, 3] if narrow else LEVELS
    bar = figure.add_axes((0.1, 0.13, 0.88, 0.045) if narrow else (0.2, 0.11, 0.6, 0.045))
    figure.colorbar(image, bar, orientation="horizontal", ticks=ticks, format="{x:g} °C" if narrow else "{x:g}")
    if not narrow:
        figure.text(0.19, 0.13, "SST anomaly (°C)", ha="right", va="center", size=9)


def _mute(axes: Axes, muted: Array, extent: tuple[float, float, float, float]) -> None:
    """A white veil with fine grey diagonals, which reads without colour too."""
    fine = muted.repeat(4, axis=0).repeat(4, axis=1)
    stripes = np.add(*np.indices(fine.shape)) % 10 == 0
    veil = ListedColormap([(1, 1, 1, 0.6), (0.45, 0.48, 0.52, 0.7)])
    axes.imshow(
        np.where(fine, stripes, np.nan),
        veil,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="none",
    )
