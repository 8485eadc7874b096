"""The blend's state describes a month as its departure from a normal that warms slowly.

The normal of any series is an annual cycle plus a multiple of one smooth curve, the warming of the tropics. The members
forecast the departures, and the normal is added back afterwards. The entries of the state are:

    0       Niño 3.4, in °C
    1       the tropical mean SST, in °C times `Climate.tropical_scale`
    2 on    the principal components of the tropical SST less that mean, which uniform warming does not change

Source: van Oldenborgh et al. (2021) set El Niño apart from the warming of the tropics, doi:10.1088/1748-9326/abe9ed.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.shared.eofs import Eofs, calendar_design, fit_eofs
from ensocast.methods.shared.samples import IndexSeries, monthly_means

FIRST_COMPONENT = 2  # the entry of the state at which the principal components begin
TROPICAL_SCALE = 0.5
TAPER_LATITUDE = 20.0  # The fields are weighted by a Gaussian in latitude with this standard deviation in degrees.

WARMING_SMOOTHING = 20 * 12  # months; the curve is nearly straight over 30 years, and free to bend over 150
WARMING_LEVELLING = 30 * 12  # months

# A series' own trend is mostly ENSO noise, so it is drawn towards an assumed share of the tropical warming. The penalty
# is that noise's variance over a prior variance of about 0.25² for the share. It takes some 150 years to outweigh.
TREND_PENALTY = 100.0


@dataclass(frozen=True)
class Trend:
    """A trend is a slow curve through the training months, which goes on after them and gradually levels off."""

    months: Array  # [knot]
    values: Array  # [knot] in °C
    final_slope: float  # °C a month, at the last knot
    levelling_months: int  # After the last knot, the curve rises by at most this many months' worth of that slope.

    def at(self, months: Array) -> Array:
        """Return the trend in °C at months of any shape."""
        months_beyond = np.maximum(months - self.months[-1], 0)
        later_rise = self.final_slope * self.levelling_months * np.tanh(months_beyond / self.levelling_months)
        return np.interp(months, self.months, self.values) + later_rise


def fit_warming(tropical_mean: Array, months: Array) -> Trend:
    """Fit the warming to the tropical mean SST [month] in °C, by local linear regression at about one knot a year."""
    anomalies = tropical_mean - monthly_means(tropical_mean, months)[months % 12]
    knots = np.linspace(months[0], months[-1], len(months) // 12)
    lines = []
    for knot in knots:
        weights = np.exp(-0.5 * ((months - knot) / WARMING_SMOOTHING) ** 2)
        lines.append(np.polyfit(months - knot, anomalies, 1, w=np.sqrt(weights)))
    slopes, values = np.transpose(lines)
    return Trend(knots, values, final_slope=float(slopes[-1]), levelling_months=WARMING_LEVELLING)


def normal_design(warming: Trend, months: Array) -> Array:
    """Return the design matrix [..., design column] of the normal: the twelve calendar months, and then the warming."""
    return np.concatenate([calendar_design(months), warming.at(months)[..., None]], axis=-1)


def fit_normal(design: Array, sst: Array, warming_shares: Array) -> Array:
    """Return the coefficients [design column, series] of the normal of SST [month, series], in the SST's precision.

    The coefficient of the warming is drawn towards `warming_shares` [series].
    """
    regression = _penalised_regression(design)
    # The penalty alone would draw that coefficient towards 0. What it takes from a series that is exactly the warming
    # curve is given back in proportion to each series' assumed share.
    exact_coefficients = np.eye(design.shape[1])[-1]
    lost_to_penalty = exact_coefficients - regression @ design[:, -1]
    from_data = regression.astype(sst.dtype) @ sst
    from_prior = np.outer(lost_to_penalty, warming_shares).astype(sst.dtype)
    return from_data + from_prior


def _penalised_regression(design: Array) -> Array:
    """Return the matrix [design column, month] that regresses a series on the design, with a penalty on its warming."""
    penalty = np.diag([0.0] * 12 + [TREND_PENALTY])
    return np.linalg.solve(design.T @ design + penalty, design.T)


@dataclass(frozen=True)
class Climate:
    """The climate holds the normals and the EOFs, which together turn a month of SST into a state."""

    warming: Trend
    index_normal: Array  # the coefficients [design column, index] of the indices' normal
    tropical_normal: Array  # the coefficients [design column] of the tropical mean's normal
    tropical_scale: float  # the factor on the tropical mean in the state
    eofs: Eofs

    def normal_sst(self, months: Array) -> Array:
        """Return the indices' normal SST [..., index] in °C for months [...]."""
        return normal_design(self.warming, months) @ self.index_normal

    def state(self, projections: Array, series: IndexSeries) -> Array:
        """Return the state [row, entry] of a run of months.

        `projections` describe its fields as `Eofs.components` asks: by the Gram matrix during training, and by the
        weighted fields themselves afterwards.
        """
        design = normal_design(self.warming, series.months)
        nino34 = series.sst[:, 0] - design @ self.index_normal[:, 0]
        tropical_mean = series.tropical_mean - design @ self.tropical_normal
        components = self.eofs.components(projections, design)
        return np.column_stack([nino34, self.tropical_scale * tropical_mean, components])


def fit_climate(gram: Array, series: IndexSeries, train: Array, warming_shares: Array, eof_count: int) -> Climate:
    """Fit the normals and the EOFs, from the Gram matrix [row, row] of the tropical fields less their mean.

    `warming_shares` [index] are the shares of the tropical warming that the indices are assumed to follow.
    """
    warming = fit_warming(series.tropical_mean[train], series.months[train])
    design = normal_design(warming, series.months)

    # The tropical mean is fitted as one more series, which follows the warming in full.
    sst = np.column_stack([series.sst, series.tropical_mean])
    normal = fit_normal(design[train], sst[train], np.append(warming_shares, 1))
    return Climate(
        warming,
        index_normal=normal[:, :-1],
        tropical_normal=normal[:, -1],
        tropical_scale=TROPICAL_SCALE,
        eofs=fit_eofs(gram, design, _penalised_regression(design[train]), train, eof_count),
    )
