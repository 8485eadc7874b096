"""This module draws the map of the tropical SST anomaly: as observed in the init month, or as the blend forecasts it.

Whatever the record's own grid, the picture is on the 1° grid of `sst.climatology`, with NaN for land.
"""

import numpy as np
import sqlalchemy as sa
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from ensocast.common.arrays import Array
from ensocast.common.months import spell_month
from ensocast.common.terms import USEFUL_CORRELATION
from ensocast.readout.files.figures import canvas
from ensocast.readout.files.figures.canvas import INK, Drawing
from ensocast.sst.climatology import MAP_LAT, MAP_LON, MAP_STEP
from ensocast.sst.grid import BAND
from ensocast.sst.indices import INDICES, IndexName, plain_index
from ensocast.store import extracts, forecasts
from ensocast.store.forecasts import Issue

WEST_EDGE = 20  # degrees east. The map is cut through Africa, so that no ocean is split.
LEVELS = [-3, -2, -1.5, -1, -0.5, -0.2, 0.2, 0.5, 1, 1.5, 2, 3]  # °C, the same on every map
_EXTENT = (WEST_EDGE, WEST_EDGE + 360, -BAND, BAND)


def anomaly_map(connection: sa.Connection, issue: Issue, index: IndexName, lead: int) -> Drawing:
    """Return a drawing of the SST anomaly at one lead, with the region of an index outlined.

    Lead 0 is the init month itself. At later leads, the cells whose hindcasts have little skill are hatched. Skill
    that comes only from the warming trend does not count.
    """
    observed = forecasts.anomaly_map(connection, issue)
    if lead == 0:
        anomalies = observed
        unskilful = np.zeros(observed.shape, bool)
        how_known = "estimated" if issue.bridge else "observed"
        title = f"{spell_month(issue.init)}: {how_known}"
    else:
        anomalies, correlation = _forecast_map(connection, issue, lead, is_land=np.isnan(observed))
        unskilful = correlation < USEFUL_CORRELATION
        title = f"{spell_month(issue.init + lead)}: forecast at lead {lead}, hatched where it has little skill"
    return lambda figure: _draw(figure, anomalies, unskilful, index, title)


def _forecast_map(connection: sa.Connection, issue: Issue, lead: int, is_land: Array) -> tuple[Array, Array]:
    """Return the forecast anomaly in °C and its `Maps.skill`, each as [lat, lon] on the picture's grid."""
    maps = extracts.maps(connection, issue.artifact_id)
    drivers, start = forecasts.map_start(connection, issue)
    nearest_cells = np.ix_(_nearest(maps.lat, MAP_LAT), _nearest(maps.lon, MAP_LON))

    def on_picture_grid(by_cell: Array) -> Array:
        on_model_grid = maps.to_pixels(by_cell)
        return np.where(is_land, np.nan, on_model_grid[nearest_cells])

    return on_picture_grid(maps.model.at_lead(drivers, start, lead)), on_picture_grid(maps.skill[lead])


def _nearest(axis: Array, points: Array) -> Array:
    """Return the position on `axis` that is closest to each point. Both are in degrees, and wrap round at 360."""
    differences = (axis - points[:, np.newaxis] + 180) % 360 - 180
    return np.abs(differences).argmin(axis=1)


def _draw(figure: Figure, anomalies: Array, unskilful: Array, index: IndexName, title: str) -> None:
    """Draw `anomalies` [lat, lon] in °C, and hatch the cells where `unskilful` [lat, lon] is true."""
    narrow = canvas.is_narrow(figure)
    figure.set_layout_engine("none")  # a fixed layout, so that nothing moves as one steps through the months
    axes = figure.add_axes((0.1, 0.31, 0.88, 0.5) if narrow else (0.045, 0.27, 0.945, 0.62))

    anomalies = _from_west_edge(anomalies)
    colours = colormaps["RdBu_r"].with_extremes(bad="#8d949c")
    norm = BoundaryNorm(LEVELS, colours.N, extend="both")
    image = axes.imshow(anomalies, colours, norm, origin="lower", extent=_EXTENT, aspect="auto", interpolation="none")
    if unskilful.any():
        _hatch(axes, _from_west_edge(unskilful))
    _outline_region(axes, index)

    axes.set_xticks(range(60, 361, 60), ["60E", "120E", "180", "120W", "60W", "0"])
    axes.set_yticks([-20, 0, 20], ["20S", "0", "20N"])
    axes.grid(False)
    if narrow:
        axes.set_xlim(40, 290)  # the Indian and Pacific Oceans
        axes.set_title(title.replace(", ", ",\n"), size=9)
    else:
        axes.set_xlim(WEST_EDGE, _east_edge(anomalies))
        axes.set_title(title, size=None)
    _add_colour_bar(figure, image)


def _from_west_edge(field: Array) -> Array:
    """Rotate a field [lat, lon] that begins at Greenwich, so that it begins at WEST_EDGE."""
    return np.roll(field, -int(WEST_EDGE / MAP_STEP), axis=1)


def _east_edge(anomalies: Array) -> float:
    """Return the longitude at which the data end, for a field that begins at WEST_EDGE. A record may be regional."""
    columns_with_data = np.flatnonzero(np.isfinite(anomalies).any(axis=0))
    return WEST_EDGE + (columns_with_data[-1] + 1) * MAP_STEP


def _hatch(axes: Axes, cells: Array) -> None:
    """Cover some cells [lat, lon] with translucent white and fine grey diagonals, which show without colour too."""
    pixels = cells.repeat(4, axis=0).repeat(4, axis=1)  # finer than the cells, so that the diagonals are thin
    rows, columns = np.indices(pixels.shape)
    is_diagonal = (rows + columns) % 10 == 0
    white_and_grey = ListedColormap([(1, 1, 1, 0.6), (0.45, 0.48, 0.52, 0.7)])
    axes.imshow(
        np.where(pixels, is_diagonal, np.nan),
        white_and_grey,
        vmin=0,
        vmax=1,
        origin="lower",
        extent=_EXTENT,
        aspect="auto",
        interpolation="none",
    )


def _outline_region(axes: Axes, index: IndexName) -> None:
    """Outline an index's box, or the dipole's two. The relative index shows Niño 3.4 without the whole tropics."""
    shown = plain_index(index)
    for box in INDICES[shown].region:
        if box is None:
            continue
        width = box.east - box.west
        height = box.north - box.south
        outline = Rectangle((box.west, box.south), width, height, fill=False, edgecolor=INK, linewidth=1.4, zorder=3)
        axes.add_patch(outline)


def _add_colour_bar(figure: Figure, image: AxesImage) -> None:
    if canvas.is_narrow(figure):
        bar = figure.add_axes((0.1, 0.13, 0.88, 0.045))
        figure.colorbar(image, bar, orientation="horizontal", ticks=[-3, -1.5, -0.5, 0.5, 1.5, 3], format="{x:g}")
        figure.text(0.08, 0.15, "°C", ha="right", va="center", size=9)
    else:
        bar = figure.add_axes((0.2, 0.11, 0.6, 0.045))
        figure.colorbar(image, bar, orientation="horizontal", ticks=LEVELS, format="{x:g}")
        figure.text(0.19, 0.13, "SST anomaly (°C)", ha="right", va="center", size=9)
