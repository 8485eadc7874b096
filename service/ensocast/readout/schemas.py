"""The bodies of the API's responses."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from ensocast.common.terms import ModelName
from ensocast.sst.indices import IndexName
from ensocast.store.checks import Outcome, SourceState

_MONTH = "[0-9]{4}-(0[1-9]|1[0-2])"
MONTH_PATTERN, INIT_PATTERN = f"^{_MONTH}$", f"^(latest|{_MONTH})$"  # as a request must write them

Month = Annotated[str, Field(pattern=r"^[0-9]{4,5}-[0-9]{2}$", examples=["2017-12"])]
Probability = Annotated[float, Field(ge=0, le=1)]
Anomaly = Annotated[float, Field(description="°C from the base period's mean")]
ByLead = Annotated[list[float | None], Field(description="For leads 0 to 24; null where undefined")]


class Phases(BaseModel):
    """Probabilities that sum to 1."""

    el_nino: Probability
    neutral: Probability
    la_nina: Probability


class Lead(BaseModel):
    """The forecast for one month."""

    lead: int = Field(description="Months after the init")
    month: Month
    value: float = Field(description="The mean, in °C from the base period's. The median is a little lower.")
    quantiles: dict[str, float] = Field(description="The 5th, 25th, 50th, 75th and 95th percentiles, in °C")
    events: Phases | None = Field(description="Of five seasons in a row beyond ±0.5 °C; for Niño 3.4's two forms only")


class Strength(BaseModel):
    """One of nine bins of a season's mean. They compare with NOAA's for the relative index only."""

    from_: float | None = Field(alias="from", description="°C; null for no lower edge")
    to: float | None = Field(description="°C; null for no upper edge")
    probability: Probability


class Season(BaseModel):
    """The forecast for a 3-month mean. Months up to the init enter it as observed."""

    season: str = Field(description="The initials of its months", examples=["DJF"])
    month: Month = Field(description="Its centre month")
    value: Anomaly
    categories: Phases | None = Field(description="That this one season is at or beyond ±0.5 °C")
    strength: list[Strength] | None


class ArtifactReference(BaseModel):
    """The trained model behind a forecast."""

    id: str
    trained_from: Month = Field(description="The first training month of KAF, the LIM and the analogs")
    blend_trained_from: Month = Field(description="The blend's first training month")
    trained_until: Month


class Provisional(BaseModel):
    """The months that the record has not yet, estimated from a fresher product."""

    product: str = Field(examples=["ersst-v6"])
    months: list[Month]


class Data(BaseModel):
    """The SST record behind a response."""

    product: str = Field(examples=["hadisst"])
    starter: bool = Field(description="True for the coarse bundled record, which ends in 2021")
    last_month: Month
    age_months: int = Field(description="From the last month to today's")
    stale: bool = Field(description="True when the last month is more than 3 months before today's")
    credit: str
    provisional: Provisional | None = Field(None, description="In a provisional forecast")
    heat: Month | None = Field(None, description="In a forecast: the last month of heat content that it read")


class Origin(BaseModel):
    """Which forecast this is, and where it came from."""

    kind: Literal["issued", "provisional", "hindcast"]
    init: Month = Field(description="The last observed month")
    revision: int = Field(description="Revised data or another artifact adds a revision")
    issued_at: datetime
    model: ModelName
    index: IndexName
    units: str = "degC"
    base_period: str = Field(examples=["1991-2020"])
    artifact: ArtifactReference
    data: Data
    warnings: list[str]
    skill_horizon: int | None = Field(description="The last lead to which this model's hindcasts correlate 0.5 or more")


class Forecast(Origin):
    """One model's forecast of one index from one month."""

    headline: str = Field(description="The forecast in plain words, as far as it has skill")
    observed: float = Field(description="The index in the init month, in °C")
    leads: list[Lead]
    seasons: list[Season]


class HindcastLead(Lead):
    """The forecast for one month, and what came."""

    observed: float | None = Field(description="Null after the training months")


class Hindcast(Forecast):
    """A forecast that training made of its own past, with models that had not seen the months in question."""

    method: str = Field(description="As in `/v1/skill`")
    used_later_years: bool = Field(description="Whether those models were fitted on any months after the init")
    leads: list[HindcastLead]  # type: ignore[assignment]


class Hindcasts(BaseModel):
    """The cases behind `/v1/skill`, one for each init and lead."""

    kind: Literal["hindcast"] = "hindcast"
    model: ModelName
    index: IndexName
    units: str = "degC"
    base_period: str
    artifact: ArtifactReference
    data: Data
    method: str
    hindcasts: list[dict[str, Any]] = Field(description="With the columns of `hindcasts.csv`, and `used_later_years`")


class Question(BaseModel):
    """That the mean, or any, or all of the months `from` to `to` lie `above` one value and `below` another."""

    above: float | None
    below: float | None
    from_: Month = Field(alias="from")
    to: Month
    of: Literal["mean", "any", "all"]


class Answer(Origin):
    """The share of the forecast's sample paths for which something holds."""

    probability: Probability
    question: Question


class Members(Origin):
    """Sample paths from the distribution that the quantiles and probabilities are read from."""

    months: list[Month]
    members: list[list[float]] = Field(description="Each has an anomaly for each month")


class ListedForecast(BaseModel):
    """An init and its newest revision."""

    init: Month
    revision: int
    issued_at: datetime
    artifact: str
    product: str
    starter: bool
    url: str


class ForecastList(BaseModel):
    """A page of the stored inits, latest first."""

    total: int
    limit: int
    offset: int
    next: str | None = Field(description="The next page, if there is one")
    forecasts: list[ListedForecast]


class Followed(BaseModel):
    """What the index did after an analog."""

    lead: int
    month: Month
    value: Anomaly


class Analog(BaseModel):
    """A past month whose preceding year of Indo-Pacific SST resembles the init's."""

    month: Month
    distance: float = Field(description="KAF's cone distance; smaller is more alike")
    followed: list[Followed]


class Analogs(BaseModel):
    """The closest training months, at least two years apart, nearest first."""

    init: Month
    revision: int
    index: IndexName
    units: str = "degC"
    base_period: str
    artifact: ArtifactReference
    familiar_distance: float = Field(description="No training month is farther than this from its own closest analog")
    analogs: list[Analog]


class Observation(BaseModel):
    """One observed month."""

    month: Month
    value: Anomaly
    sst: float = Field(description="The mean SST of the index's box in °C; for the dipole, west less east")


class Observations(BaseModel):
    """The observed index, from the newest revision of each month."""

    index: IndexName
    units: str = "degC"
    base_period: str
    data: Data
    observations: list[Observation]


class Scores(BaseModel):
    """One model's scores. The two baselines have no probabilities."""

    cases: list[int] = Field(description="Hindcasts scored at each lead")
    correlation: ByLead
    rmse: ByLead
    horizons: dict[str, int | None] = Field(description="The last lead to which the correlation holds 0.6 and 0.5")
    brier_skill: dict[str, ByLead] | None = Field(None, description="By event; 1 is perfect, 0 is climatology")
    crps: ByLead | None = None
    coverage: dict[str, ByLead] | None = Field(None, description="Of the 90% and 50% intervals")


class Skill(BaseModel):
    """Out-of-sample scores from hindcasts inside the training months."""

    artifact: ArtifactReference
    index: IndexName
    period: dict[str, Month] = Field(description="`from` the first init `to` the last target")
    method: str = Field(description="`rolling origins`, or `gapped blocks` for under 60 years")
    note: str = (
        "Each fold's models are fitted without its months; its blend weights and spreads come from the other folds. "
        "Only KAF's ε and L were chosen on these same hindcasts."
    )
    leads: list[int]
    models: dict[str, Scores]


class ModelParameters(BaseModel):
    """As fitted."""

    delays: int = Field(description="KAF's Q")
    bandwidth: float = Field(description="KAF's ε")
    basis_size: int = Field(description="KAF's L, after small eigenvalues are dropped")
    eofs: int = Field(description="The LIM's number of EOFs")
    lim_lag: int = Field(description="The LIM's τ₀, in months")
    blend_weights: dict[str, list[float]] = Field(description="By member, for leads 0 to 24")


class Artifact(ArtifactReference):
    """A trained model."""

    active: bool
    pruned: bool = Field(description="Whether its folder was removed. Its forecasts are still served.")
    created_at: datetime
    software: str
    product: str
    starter: bool
    grid: str
    training_digest: str = Field(description="SHA-256 over the training fields")
    base_period: str
    indices: list[IndexName]
    maps: bool = Field(False, description="Whether it forecasts maps")
    heat: bool = Field(False, description="Whether its blend reads heat content")
    parameters: ModelParameters


class Artifacts(BaseModel):
    """Every stored artifact, newest first."""

    active: str | None
    models: list[Artifact]


class Check(BaseModel):
    """One pass of the update job."""

    started_at: datetime
    finished_at: datetime | None
    outcome: Outcome
    message: str


class Source(BaseModel):
    """How one publisher fared in the last check."""

    state: SourceState
    message: str
    checked_at: datetime | None
    last_success: datetime | None
    last_month: Month | None = Field(description="The newest that is stored from it")


class Status(BaseModel):
    """How fresh the service is."""

    version: str
    ready: bool
    artifact: ArtifactReference | None
    data: Data | None
    checking: bool = Field(description="Whether a pass has begun and not ended")
    last_check: Check | None = Field(description="The last pass that ended")
    last_success: datetime | None
    next_check: datetime | None
    retraining_adds: list[str] = Field(description="What `ensocast train` would give that the active artifact lacks")
    sources: dict[str, Source] = Field(description="`sst`, `bridge` and `heat`")


class Health(BaseModel):
    """A probe's answer."""

    status: str


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What went wrong, and what is allowed")
