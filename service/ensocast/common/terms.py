"""The words and numbers that every layer shares. Standard library only, so that the command starts fast."""

from dataclasses import dataclass
from typing import Literal, get_args

from ensocast.errors import BadInput

ModelName = Literal["blend", "kaf", "lim"]
SourceName = Literal["hadisst", "ersst-v5", "ersst-v6"]
Units = Literal["celsius", "kelvin", "auto"]
TimeStamp = Literal["within", "end"]
Preference = Literal["first", "last"]

MODELS: tuple[ModelName, ...] = get_args(ModelName)
EVENTS = ("el_nino", "la_nina")
PHASES = ("el_nino", "neutral", "la_nina")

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

MAX_LEAD = 24
MAX_MEMBERS = 5000
QUANTILES = (5, 25, 50, 75, 95)
THRESHOLD = 0.5  # °C: El Niño above, La Niña below its negative
STRENGTH_EDGES = (-2.0, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0)
USEFUL_CORRELATION = 0.5
STALE_AFTER = 3  # months
MAX_INTEGER = 2**31 - 1  # what an integer column holds in PostgreSQL

# The variables of a forecast in NetCDF and in xarray. climpred looks for `init`, `lead` and the units of `lead`.
CF_ATTRIBUTES = {
    "init": {"standard_name": "forecast_reference_time", "long_name": "last observed month"},
    "lead": {"standard_name": "forecast_period", "long_name": "months after the init", "units": "months"},
    "quantile": {"long_name": "cumulative probability", "units": "1"},
    "member": {"standard_name": "realization", "long_name": "sample path"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "sst_anomaly": {"long_name": "sea surface temperature anomaly", "units": "degC"},
    "correlation": {
        "long_name": "correlation of hindcasts with observations; under 0.5 there is little skill",
        "units": "1",
    },
    "quantiles": {"long_name": "quantiles of the anomaly", "units": "degC"},
    **{
        f"p_{phase}": {"long_name": f"probability of the event state {LABELS[phase]}", "units": "1"} for phase in PHASES
    },
}


@dataclass(frozen=True)
class Hints:
    """What the user says about files that do not say it themselves."""

    variable: str | None = None
    units: Units | None = None
    product: str | None = None
    time_stamp: TimeStamp | None = None
    prefer: Preference | None = None


@dataclass(frozen=True)
class Recipe:
    """What the user asks of training. Months are as in `common.months`, and None leaves the choice to the record."""

    since: int | None = None  # the first training month
    until: int | None = None  # the last
    base: tuple[int, int] | None = None  # the first and last year of the base period
    delays: int = 12  # Q
    bandwidth: float | None = None  # ε; by default chosen by hindcasts
    basis_size: int | None = None  # L; the same
    eofs: int = 20
    lim_lag: int = 2  # τ₀
    blend_since: int | None = None  # the blend's first training month

    def __post_init__(self) -> None:
        ranges = {
            "--delays": (self.delays, 1, 60),
            "--bandwidth": (self.bandwidth, 0.01, 1000),
            "--basis-size": (self.basis_size, 1, 5000),
            "--eofs": (self.eofs, 1, 100),
            "--lim-lag": (self.lim_lag, 1, 12),
        }
        for flag, (value, low, high) in ranges.items():
            if value is not None and not low <= value <= high:
                raise BadInput(f"{flag} is {value}; choose a value from {low} to {high}.")
