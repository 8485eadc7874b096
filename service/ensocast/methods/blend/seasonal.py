"""The blend's seasonal member is the mean of four autoregressions whose coefficients follow the annual cycle.

Each is a ridge regression of next month's change in the state on the state now and up to three years ago, and it is
stepped forward a month at a time. The lags stand in for the heat stored below the surface, which SST does not show. One
quadratic term in Niño 3.4 lets El Niño grow and end faster than La Niña.

If the blend was trained with heat content, the autoregressions take it as one more entry of the state, just before the
principal components. No other part of the blend sees that entry.

Sources: Chapman et al. (2015) for lags of SST in place of the subsurface, doi:10.1175/JCLI-D-15-0306.1. Kondrashov et
al. (2005) for seasonal and quadratic terms, doi:10.1175/JCLI3567.1. Hoerl and Kennard (1970) for ridge regression,
doi:10.1080/00401706.1970.10488634.
"""

from dataclasses import dataclass

import numpy as np

from ensocast.common.arrays import Array
from ensocast.methods.blend.heat_content import HeatModel, fit_heat, heat_entry
from ensocast.methods.blend.state import FIRST_COMPONENT
from ensocast.methods.shared.samples import HORIZON, LEADS, IndexSeries, histories, usable_rows

# There is one autoregression for each pairing of a size with a set of lags. Their errors partly cancel in the mean.
SIZES = ((8, None), (24, 3))  # the number of principal components, and the rank that `fit_autoregression` takes
LAG_SETS = ((0, 3, 6, 12, 18, 24, 30, 35), (0, 1, 6, 12, 18, 24, 30))  # months
MOST_COMPONENTS = max(component_count for component_count, _ in SIZES)
WINDOW = max(max(lags) for lags in LAG_SETS) + 1  # how many months a newly fitted member reads, the init included

RIDGE_PENALTY = 8.0

# A sample needs only this many training months before it. Older lags that fall outside the training months count as
# normal, which keeps more samples.
MIN_HISTORY = 6


@dataclass(frozen=True)
class PredictorScales:
    """Ridge regression shrinks a predictor more the smaller it is scaled, so these scales are the model's prior."""

    per_lag: float  # each lag's scale is this times that of the lag before it
    annual: float  # for the annual cycle in the effect of the present state
    annual_lagged: float  # for the annual cycle in the effect of the earlier states
    semiannual: float  # for the semiannual cycle in the effect of the present state
    quadratic: float  # for the square of Niño 3.4
    saturation: float  # °C; Niño 3.4 levels off at this value before it is squared, so a record event cannot run away
    mean_square: float  # °C²; this is about the mean of that square, and is subtracted from it


SCALES = PredictorScales(
    per_lag=0.8, annual=0.6, annual_lagged=0.42, semiannual=0.3, quadratic=0.4, saturation=2.0, mean_square=0.5
)


@dataclass(frozen=True)
class Autoregression:
    """An autoregression gives next month's change in as many leading entries of the state as it was fitted on."""

    lags: Array  # [lag] in months, with 0 first
    scales: PredictorScales
    coefficients: Array  # [predictor, entry]


@dataclass(frozen=True)
class SeasonalMember:
    """The seasonal member holds the autoregressions, and the heat model if they take the heat content."""

    heat: HeatModel | None
    autoregressions: tuple[Autoregression, ...]

    @property
    def window(self) -> int:
        """Return how many months a forecast reads, its init included."""
        return max(int(model.lags.max()) for model in self.autoregressions) + 1


def fit_seasonal(state: Array, series: IndexSeries, train: Array) -> SeasonalMember:
    """Fit the member on the state [row, entry], and on the series' heat content if there is enough of it."""
    heat = fit_heat(state, series.heat, series.months, train)
    training_state = state * train[:, None]
    training_heat = np.where(train, series.heat, np.nan)
    rows = usable_rows(train, before=MIN_HISTORY, after=1)
    every_history = _histories(heat, training_state, training_heat, series.months, np.arange(len(state)), WINDOW)
    history = every_history[rows]
    change = every_history[rows + 1, 0] - history[:, 0]
    other_entries = FIRST_COMPONENT + 1 if heat else FIRST_COMPONENT

    autoregressions = []
    for component_count, rank in SIZES:
        entries = slice(other_entries + component_count)
        for lags in LAG_SETS:
            model = fit_autoregression(history[..., entries], change[:, entries], series.months[rows], lags, rank)
            autoregressions.append(model)
    return SeasonalMember(heat, tuple(autoregressions))


def forecast_seasonal(member: SeasonalMember, state: Array, series: IndexSeries, rows: Array) -> Array:
    """Forecast the state [init, lead, entry] from `rows` of a run of months whose state is [row, entry].

    Each entry is the mean of those autoregressions that have it.
    """
    history = _histories(member.heat, state, series.heat, series.months, rows, member.window)

    entry_count = history.shape[-1]
    total = np.zeros((len(rows), len(LEADS), entry_count))
    model_count = np.zeros(entry_count)
    for model in member.autoregressions:
        path = forecast_autoregression(model, history, series.months[rows])
        own_entries = slice(path.shape[-1])
        total[..., own_entries] += path
        model_count[own_entries] += 1
    heat_entries = [FIRST_COMPONENT] if member.heat else []
    return np.delete(total / model_count, heat_entries, axis=-1)


def _histories(heat: HeatModel | None, state: Array, observed: Array, months: Array, rows: Array, window: int) -> Array:
    """Return the `window` months of the state up to each of `rows`, as [row, lag, entry] with lag 0 first.

    If there is a heat model, the entry of the `observed` heat content [row] is put in. Each window's gaps are filled
    from that window alone, which is all that a forecast reads. Fitting and forecasting both come through here, so the
    autoregressions are fitted on the same estimates that they are later given.
    """
    history = histories(state, rows, window)
    if heat is None:
        return history
    observed_history = histories(observed, rows, window, padding=np.nan)
    window_months = months[rows, None] + np.arange(1 - window, 1)
    oldest_first = heat_entry(heat, history[:, ::-1], observed_history[:, ::-1], window_months)
    return np.insert(history, FIRST_COMPONENT, oldest_first[:, ::-1], axis=-1)


def fit_autoregression(
    history: Array, change: Array, months: Array, lags: tuple[int, ...], rank: int | None
) -> Autoregression:
    """Regress the next month's `change` [sample, entry] in the state on its `history` [sample, lag, entry].

    With a `rank`, all predictors but the present state can move the state in only that many directions. That keeps a
    large state from being overfitted.
    """
    predictors = _predictors(history[:, lags], months, SCALES)
    penalised_products = predictors.T @ predictors + RIDGE_PENALTY * np.eye(predictors.shape[1])
    coefficients = np.linalg.solve(penalised_products, predictors.T @ change)
    if rank is None:
        return Autoregression(np.array(lags), SCALES, coefficients)

    # Keep the leading directions of the change that the other predictors explain.
    present = slice(change.shape[1])
    others = slice(change.shape[1], None)
    explained = predictors[:, others] @ coefficients[others]
    _, eigenvectors = np.linalg.eigh(explained.T @ explained)
    directions = eigenvectors[:, -rank:]
    coefficients[others] = coefficients[others] @ directions @ directions.T

    # Then fit the present state again, to the change that they leave.
    remainder = change - predictors[:, others] @ coefficients[others]
    coefficients[present] = np.linalg.solve(penalised_products[present, present], predictors[:, present].T @ remainder)
    return Autoregression(np.array(lags), SCALES, coefficients)


def forecast_autoregression(model: Autoregression, history: Array, inits: Array) -> Array:
    """Forecast the state [init, lead, entry] month by month from its history [init, lag, entry], with lag 0 first."""
    entry_count = model.coefficients.shape[1]
    # The newest month comes first here too, so the forecast is written backwards into the space before the history.
    future = np.zeros((len(inits), HORIZON, entry_count))
    newest_first = np.concatenate([future, history[..., :entry_count]], axis=1)
    for lead in range(HORIZON):
        now = HORIZON - lead
        predictors = _predictors(newest_first[:, now + model.lags], inits + lead, model.scales)
        newest_first[:, now - 1] = newest_first[:, now] + predictors @ model.coefficients
    return newest_first[:, HORIZON::-1]


def _predictors(lagged: Array, months: Array, scales: PredictorScales) -> Array:
    """Return the predictors [sample, predictor] of the state [sample, lag, entry]. The present state comes first."""
    present = lagged[:, 0]
    lag_scales = scales.per_lag ** np.arange(lagged.shape[1])
    scaled = lagged * lag_scales[:, None]
    earlier = scaled[:, 1:].reshape(len(present), -1)

    nino34 = present[:, :1]
    saturated = scales.saturation * np.tanh(nino34 / scales.saturation)
    square = scales.quadratic * (saturated**2 - scales.mean_square)

    phase = 2 * np.pi * (months[:, None] % 12) / 12
    annual = np.hstack([scales.annual * present, scales.annual * square, scales.annual_lagged * earlier])
    semiannual = scales.semiannual * present
    return np.hstack(
        [
            present,
            earlier,
            square,
            annual * np.sin(phase),
            annual * np.cos(phase),
            semiannual * np.sin(2 * phase),
            semiannual * np.cos(2 * phase),
        ]
    )
