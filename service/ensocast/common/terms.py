"""This module defines the names, numbers and user's options that every layer shares.

It imports only the standard library, so that the command starts fast.
"""

from dataclasses import dataclass
from typing import Literal, get_args

from ensocast.errors import BadInput

ModelName = Literal["blend", "kaf", "lim"]  # KAF is kernel analog forecasting, and LIM the linear inverse model
SourceName = Literal["hadisst", "ersst-v5", "ersst-v6"]  # the SST products that the service can download
Units = Literal["celsius", "kelvin", "auto"]  # with "auto", each month's values decide
TimeStamp = Literal["within", "end"]  # "end" means that January's mean is stamped 1 February
Preference = Literal["first", "last"]  # which file to believe, where two disagree about a month

MODELS: tuple[ModelName, ...] = get_args(ModelName)
EVENTS = ("el_nino", "la_nina")
PHASES = ("el_nino", "neutral", "la_nina")

# How the models, the reference forecasts and the phases are written for people.
LABELS = {
    "blend": "Blend",
    "kaf": "KAF",
    "lim": "LIM",
    "persistence": "Persistence",
    "climatology": "Climatology",
    "el_nino": "El Niño",
    "neutral": "Neutral",
    "la_nina": "La Niña",
}

MAX_LEAD = 24  # months after the init, which is the last observed month
PAPERS_DELAYS = 12  # the months in the one window of the paper's KAF
MAX_MEMBERS = 5000  # the most sample paths that can be asked for
QUANTILES = (5, 25, 50, 75, 95)  # per cent
THRESHOLD = 0.5  # °C: El Niño lies above this anomaly, and La Niña below its negative
STRENGTH_EDGES = (-2.0, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0)  # °C: the edges between the nine bins of strength
USEFUL_CORRELATION = 0.5  # hindcasts that correlate less with the observations have little skill
STALE_AFTER = 3  # months: data whose last month is older than this are stale
MAX_INTEGER = 2**31 - 1  # the most that an integer column holds in PostgreSQL; as a month, it means "no end"

# These are the attributes of a forecast's variables in NetCDF and in xarray, after the CF conventions.
# climpred looks for the names `init` and `lead`, and for the units of `lead`.
CF_ATTRIBUTES = {
    "init": {"standard_name": "forecast_reference_time", "long_name": "last observed month"},
    "lead": {"standard_name": "forecast_period", "long_name": "months after the init", "units": "months"},
    "quantile": {"long_name": "cumulative probability", "units": "1"},
    "member": {"standard_name": "realization", "long_name": "sample path", "units": "1"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
    "sst_anomaly": {"long_name": "sea surface temperature anomaly", "units": "degC"},
    "correlation": {
        "long_name": "correlation of hindcasts with observations; under 0.5 there is little skill",
        "comment": "It includes the warming trend, which alone can raise it far above 0.5.",
        "units": "1",
    },
    "correlation_detrended": {
        "long_name": "correlation of hindcasts with observations, each less its linear trend; under 0.5 there is "
        "little skill",
        "units": "1",
    },
    "quantiles": {"long_name": "quantiles of the anomaly", "units": "degC"},
    **{
        f"p_{phase}": {"long_name": f"probability of the event state {LABELS[phase]}", "units": "1"} for phase in PHASES
    },
}


# Who brings the data. A publisher's values are weighed against the edition that is stored. What a user ingests is taken
# as the newest, and so is what a user trains on, unless it would only undo a revision.
Sender = Literal["publisher", "ingest", "train"]


@dataclass(frozen=True)
class Hints:
    """Hints are what the user says about SST files that are ambiguous or mislabelled.

    Each field is the flag of the same name. None leaves the matter to the file.
    """

    variable: str | None = None  # the name of the SST variable
    units: Units | None = None
    product: str | None = None  # the name of the data set, such as "hadisst"
    time_stamp: TimeStamp | None = None
    prefer: Preference | None = None


@dataclass(frozen=True)
class Recipe:
    """A recipe holds the user's options for training, and refuses any that is out of range.

    Each field is the flag of the same name. Months are integers, as in `common.months`. None means that training
    chooses the value from the data. The symbols are those of Wang, Slawinska and Giannakis (2020).
    """

    since: int | None = None  # the first training month
    until: int | None = None  # the last training month
    base: tuple[int, int] | None = None  # the first and last year of the anomalies' base period
    delays: int | None = None  # KAF's Q: the months in its one window. By default it is the mean over several.
    bandwidth: float | None = None  # KAF's kernel bandwidth ε, which hindcasts choose by default
    basis_size: int | None = None  # KAF's number of eigenfunctions L, which hindcasts choose by default
    eofs: int = 20  # the number of EOFs in the LIM's state
    lim_lag: int = 2  # the lag τ₀ in months at which the LIM is fitted
    blend_since: int | None = None  # the blend's first training month

    def __post_init__(self) -> None:
        _require_in_range("--delays", self.delays, 1, 60)
        _require_in_range("--bandwidth", self.bandwidth, 0.01, 1000)
        _require_in_range("--basis-size", self.basis_size, 1, 5000)
        _require_in_range("--eofs", self.eofs, 1, 100)
        _require_in_range("--lim-lag", self.lim_lag, 1, 12)

    @property
    def main_delays(self) -> int:
        """The Q of the window that gives the analogs and the eigenfunctions."""
        return self.delays or PAPERS_DELAYS


def _require_in_range(flag: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not lowest <= value <= highest:
        raise BadInput(f"{flag} is {value}; choose a value from {lowest} to {highest}.")
