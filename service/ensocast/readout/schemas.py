"""These classes are the bodies of the API's responses.

They are part of the public interface: a class or field may be added, but none may be renamed or removed. Their
docstrings and descriptions are shown to users, at `/openapi.json` and `/docs`.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from ensocast.common.terms import ModelName
from ensocast.sst.indices import IndexName
from ensocast.store.checks import Outcome, SourceState
from ensocast.store.forecasts import Reason

_MONTH = "[0-9]{4}-(0[1-9]|1[0-2])"
MONTH_PATTERN = f"^{_MONTH}$"  # how a request must write a month
INIT_PATTERN = f"^(latest|{_MONTH})$"

Month = Annotated[str, Field(pattern=r"^[0-9]{4,5}-[0-9]{2}$", examples=["2017-12"])]
Probability = Annotated[float, Field(ge=0, le=1)]
Anomaly = Annotated[float, Field(description="°C from the base period's mean")]
ByLead = Annotated[list[float | None], Field(description="A score for each lead, 0 to 24; null where it is undefined")]


class Phases(BaseModel):
    """These are the probabilities of El Niño, neutral conditions and La Niña. They sum to 1."""

    el_nino: Probability
    neutral: Probability
    la_nina: Probability


class Lead(BaseModel):
    """This is the forecast for one month."""

    lead: int = Field(description="Months after the init")
    month: Month
    value: float = Field(
        description="The mean anomaly, in °C. Where the warm tail is the longer, it lies above the median."
    )
    quantiles: dict[str, float] = Field(description="The 5th, 25th, 50th, 75th and 95th percentiles, in °C")
    events: Phases | None = Field(
        description="The chance that this month is part of an event, which is five seasons in a row beyond ±0.5 °C. "
        "It is null for every index but `nino34` and `relative_nino34`."
    )


class Strength(BaseModel):
    """This is the chance that a season's mean falls in one of nine bins.

    NOAA's strength outlook can be compared with the bins of `relative_nino34` only.
    """

    from_: float | None = Field(alias="from", description="The lower edge in °C; null for the coldest bin")
    to: float | None = Field(description="The upper edge in °C; null for the warmest bin")
    probability: Probability


class Season(BaseModel):
    """This is the forecast for a 3-month mean. Months up to the init enter it as observed."""

    season: str = Field(description="The initials of its months", examples=["DJF"])
    month: Month = Field(description="Its centre month")
    value: Anomaly
    categories: Phases | None = Field(description="The chance that this one season is at or beyond ±0.5 °C")
    strength: list[Strength] | None


class ArtifactReference(BaseModel):
    """This names the trained model, or artifact, behind a response."""

    id: str
    trained_from: Month = Field(description="The first training month of KAF, the LIM and the analogs")
    blend_trained_from: Month = Field(description="The blend's first training month")
    trained_until: Month


class Provisional(BaseModel):
    """These months were not in the record yet, and were estimated from a fresher product."""

    product: str = Field(examples=["ersst-v6"])
    months: list[Month]


class Data(BaseModel):
    """This describes the SST record behind a response, and how fresh it is today, or was at the time `as_of`."""

    product: str = Field(examples=["hadisst"])
    starter: bool = Field(description="True for the coarse bundled record, which ends in 2021")
    last_month: Month
    age_months: int = Field(description="The number of months from the last month to today's")
    stale: bool = Field(description="True when the last month is more than 3 months before today's")
    credit: str
    provisional: Provisional | None = Field(None, description="Null except in a provisional forecast")
    heat: Month | None = Field(
        None, description="The last month of heat content that a forecast read, if any; null for a hindcast"
    )


class Origin(BaseModel):
    """These fields say which forecast this is, and where it came from."""

    kind: Literal["issued", "provisional", "hindcast"]
    init: Month = Field(description="The last observed month; in a provisional forecast, the last estimated one")
    revision: int = Field(description="It counts from 1. Revised data or another artifact adds a revision.")
    issued_at: datetime = Field(description="When it was first served; for a hindcast, when its artifact was trained")
    model: ModelName
    index: IndexName
    units: str = "degC"
    base_period: str = Field(examples=["1991-2020"])
    artifact: ArtifactReference
    data: Data
    warnings: list[str]
    skill_horizon: int | None = Field(
        description="The last lead up to which this model's hindcasts from the init's calendar month keep a "
        "correlation of 0.5 or more. An artifact of release 1.0.0 or 1.1.0 is judged on all start months together."
    )


Phase = Literal["el_nino", "neutral", "la_nina"]


class Stage(BaseModel):
    """This is where El Niño and La Niña stand. It is this service's own rule, and not NOAA's alert system."""

    now: Phase = Field(description="The category of the three months that end on the init")
    watch: Literal["el_nino", "la_nina"] | None = Field(
        description="An event that is not so now, and is more likely than not in a season centred within six months"
    )


class Forecast(Origin):
    """This is one model's forecast of one index from one month."""

    summary: str = Field("", description="The forecast in at most 40 words, to be read aloud")
    stage: Stage | None = Field(None, description="Null for an index that has no events")
    headline: str = Field(description="The long form of the summary: the present, and then all up to the skill horizon")
    observed: float = Field(description="The index in the init month, in °C; in a provisional forecast, its estimate")
    leads: list[Lead]
    seasons: list[Season]


class SeasonTable(Origin):
    """These are a forecast's 3-month means, with the chance of each category and strength."""

    seasons: list[Season]


class HindcastLead(Lead):
    """This is the hindcast for one month, with what was observed."""

    observed: float | None = Field(description="The observed anomaly in °C; null after the training months")


class Hindcast(Forecast):
    """This is a forecast of the past, made in training by models that had not seen the months that it forecasts."""

    method: str = Field(description="How those months were held out of the fit, as in `/v1/skill`")
    used_later_years: bool = Field(
        description="Whether those models were fitted on any months after the init. If false, the blend's weights and "
        "the spread were also fitted only to errors known before the init. These can still come from later years: the "
        "spread of the first eighth of the hindcasts, which have no earlier errors; KAF's settings ε and L, unless "
        "flags fixed them; the base period and the relative index's scale; and `skill_horizon`. With gapped blocks, "
        "those earlier errors are of models that had seen later years. An artifact of release 1.1.0 took every fold's "
        "weights and spread from all the other folds, later ones included."
    )
    leads: list[HindcastLead]  # type: ignore[assignment]


class Hindcasts(BaseModel):
    """These are the cases that `/v1/skill` scores, with one row for each init and lead."""

    kind: Literal["hindcast"] = "hindcast"
    model: ModelName
    index: IndexName
    units: str = "degC"
    base_period: str
    artifact: ArtifactReference
    data: Data
    method: str
    hindcasts: list[dict[str, Any]] = Field(
        description="Each has the CSV's columns, and `used_later_years` as in a single hindcast"
    )


class IssuedBy(BaseModel):
    """One artifact issued the forecasts from the inits `from` to `to`."""

    artifact: str
    base_period: str = Field(description="Of those forecasts, and of the observations beside them")
    from_: Month = Field(alias="from")
    to: Month


class IssuedTable(Hindcasts):
    """This is the first forecast that was issued from each month of the present record, a row for each init and lead.

    It has the shape of the hindcasts, so its rows are under `hindcasts`. What is not observed yet is null.
    """

    kind: Literal["issued"] = "issued"  # type: ignore[assignment]
    issued_by: list[IssuedBy]
    warnings: list[str]


class Question(BaseModel):
    """This asks whether the index lies `above` one anomaly and `below` another in the months `from` to `to`.

    `of` says what must lie there: the mean of those months, any one of them, or all of them.
    """

    above: float | None
    below: float | None
    from_: Month = Field(alias="from")
    to: Month
    of: Literal["mean", "any", "all"]


class Answer(Origin):
    """This gives the share of the forecast's sample paths for which the question's condition holds."""

    probability: Probability = Field(description="A share of 5,000 paths, so 0 and 1 do not mean that it is certain")
    question: Question


class HindcastAnswer(Answer):
    """This answers a question from a hindcast."""

    method: str = Field(description="As in the hindcast")
    used_later_years: bool = Field(description="As in the hindcast")


class Members(Origin):
    """These sample paths are drawn from the distribution that gives the forecast's quantiles and categories.

    At lead 0 they hold the observed value, even for KAF and the LIM. KAF's `events` do not come from them.
    Do not join the members of several indices: they share their random numbers, and so move in lockstep. Use
    `scenarios` for that.
    """

    months: list[Month]
    members: list[list[float]] = Field(description="Each path has an anomaly in °C for each of the months")


class Scenarios(Origin):
    """These are joint paths of all the indices. Path n of one index goes with path n of each other.

    Each index keeps its own distribution, and those of Niño 3.4 are its `members`. Between indices, they correlate as
    the errors of all the artifact's hindcasts do.
    """

    months: list[Month]
    indices: dict[IndexName, list[list[float]]] = Field(description="Each path has an anomaly in °C for each month")


class Thirds(BaseModel):
    """These are the chances of the lowest, the middle and the highest third of a series' seasons. They sum to 1."""

    below: Probability
    near: Probability
    above: Probability


class Impact(BaseModel):
    """This is the outlook for the next season of one series: the first that had not ended at the init.

    If this forecast can give a series no outlook, its figures are null and `notes` says why.
    """

    name: str
    source: Literal["bundled", "own"] = Field(description="A country's rain, or a series that the operator added")
    from_: Month = Field(alias="from", description="The season's first month")
    to: Month = Field(description="The season's last month")
    probabilities: Thirds | None = None
    usual: Thirds | None = Field(
        None, description="The chances with no forecast: a third each, unless many past seasons have the same value"
    )
    signal: bool = Field(
        False,
        description="Whether the link to Niño 3.4 is clear and has had skill, and this forecast raises a chance by 7 "
        "points or more, or tilts the outer two by 14",
    )
    thresholds: list[float] | None = Field(
        None,
        description="The two edges between the thirds, in the series' units; null for a bundled region. For a monthly "
        "series they are means over the season's months, unless it was added with --total.",
    )
    units: str | None = None
    correlation: float | None = Field(
        None, description="Between the series' normal scores and the same seasons' Niño 3.4, both without their trends"
    )
    years: int | None = Field(None, description="The number of past seasons that the link was measured on")
    summary: str = Field(description="The outlook in one plain sentence")
    notes: list[str]
    credit: str
    group: str | None = Field(None, description="The name that an own series was added under")
    quantiles: dict[str, float] | None = Field(
        None, description="An own series' amounts at 5, 25, 50, 75 and 95%, in the units of its thresholds"
    )
    chance: Probability | None = Field(
        None, description="Of an own series passing the `below` or `above` that was asked"
    )
    months_known: int = Field(0, description="How many of the season's months were counted as observed")
    skill: float | None = Field(
        None,
        description="The ranked probability skill of the blend's past outlooks, from three months before the season's "
        "middle: 0 is no better than the usual chances, and 1 is perfect. It is null with under ten seasons to score.",
    )
    skill_seasons: int | None = Field(None, description="The number of past seasons that were scored")


class Impacts(Origin):
    """These outlooks say what a forecast of Niño 3.4 means on land. Those with the strongest signal come first."""

    note: str = Field(description="What every reader of the bundled regions should know")
    impacts: list[Impact]


class HindcastImpacts(Impacts):
    """These are the outlooks from a hindcast."""

    method: str = Field(description="As in the hindcast")
    used_later_years: bool = Field(description="As in the hindcast")


class HindcastMembers(Members):
    """These are the sample paths of a hindcast."""

    method: str = Field(description="As in the hindcast")
    used_later_years: bool = Field(description="As in the hindcast")


class ListedForecast(BaseModel):
    """This names an init and the revision that its `url` gives now."""

    init: Month
    revision: int
    issued_at: datetime
    artifact: str
    product: str
    starter: bool
    url: str


class ForecastList(BaseModel):
    """This is one page of the stored inits, latest first."""

    total: int
    limit: int
    offset: int
    next: str | None = Field(description="The address of the next page, if there is one")
    forecasts: list[ListedForecast]


class Revision(BaseModel):
    """This is one version of the forecast from an init."""

    revision: int
    issued_at: datetime
    artifact: str
    reason: Reason | None = Field(description="Why it was issued; null where an earlier release did not record that")
    url: str = Field(description="The address of this revision")


class Revisions(BaseModel):
    """These are all the revisions of one kind from one init, oldest first."""

    kind: Literal["issued", "provisional"]
    init: Month
    warnings: list[str]
    revisions: list[Revision]


class Followed(BaseModel):
    """This is the observed index at one lead after an analog."""

    lead: int
    month: Month
    value: Anomaly


class Analog(BaseModel):
    """An analog is a training month whose Indo-Pacific SST, with that of the months before it, resembles the init's."""

    month: Month
    distance: float = Field(description="KAF's cone distance; smaller is more alike")
    followed: list[Followed]


class Analogs(BaseModel):
    """These are the training months most like the init, closest first. They lie at least two years apart."""

    kind: Literal["issued", "provisional"] = Field(description="The kind of the forecast that they belong to")
    init: Month
    revision: int
    index: IndexName
    units: str = "degC"
    base_period: str
    artifact: ArtifactReference
    warnings: list[str]
    familiar_distance: float = Field(
        description="No training month is farther than this from its closest analog in another episode"
    )
    analogs: list[Analog]


class Observation(BaseModel):
    """This is the index in one observed month."""

    month: Month
    value: Anomaly
    sst: float = Field(
        description="The mean SST of the index's box in °C: Niño 3.4's for the relative index, and west less east for "
        "the dipole"
    )


class Observations(BaseModel):
    """This is the observed index, from the newest revision of each month."""

    index: IndexName
    units: str = "degC"
    base_period: str
    data: Data
    observations: list[Observation]


class ObservedSeason(BaseModel):
    """This is the index over three observed months."""

    season: str = Field(description="The initials of its months", examples=["DJF"])
    month: Month = Field(description="Its centre month")
    value: Anomaly
    category: Phase | None = Field(description="Whether it is at or beyond ±0.5 °C; null for an index without events")
    event: Phase | None = Field(
        description="Whether it is one of five or more in a row beyond ±0.5 °C; null while that is undecided"
    )


class ObservedSeasons(BaseModel):
    """These are the observed 3-month means. They are not NOAA's ONI, which has other base periods."""

    index: IndexName
    units: str = "degC"
    base_period: str
    data: Data
    seasons: list[ObservedSeason]


class Scores(BaseModel):
    """These are one model's scores. Persistence and climatology give no probabilities, so their last three are null."""

    cases: list[int] = Field(description="The number of hindcasts or forecasts that were scored at each lead")
    correlation: ByLead
    rmse: ByLead
    horizons: dict[str, int | None] = Field(
        description="The last lead to which the correlation over all starts stays at 0.6 or more, and the same for 0.5"
    )
    brier_skill: dict[str, ByLead] | None = Field(
        None,
        description="For each event; 1 is perfect, and 0 is as good as always giving its rate in these cases. It is "
        "null for an index without events.",
    )
    crps: ByLead | None = None
    coverage: dict[str, ByLead] | None = Field(
        None, description="The share of outcomes that fell inside the 90% and the 50% interval"
    )


class IssuedCases(BaseModel):
    """These counts say how much lies behind the scores of the issued forecasts."""

    forecasts: int = Field(description="The number of inits, each with its first forecast")
    verified_months: int = Field(description="For how many of them the month after the init has been observed")
    late_forecasts: int = Field(description="How many were issued more than 3 months after their init")
    late_inits: list[dict[str, Month]] = Field(description="The inits of those, as runs with a `from` and a `to`")


class Skill(BaseModel):
    """These are the scores of out-of-sample hindcasts inside the training months, or of the issued forecasts."""

    of: Literal["hindcasts", "issued"] = "hindcasts"
    artifact: ArtifactReference = Field(description="The active one. Issued forecasts may also be of earlier ones.")
    index: IndexName
    period: dict[str, Month] = Field(description="`from` is the first init, and `to` is the last target month")
    method: str = Field(
        description="How months were held out of the fit: `rolling origins`, or `gapped blocks` where the record is "
        "too short for those. It is `as issued` for the issued forecasts."
    )
    note: str = Field("", description="What was scored, and what in it can rest on hindsight")
    leads: list[int]
    models: dict[str, Scores]
    issued: IssuedCases | None = Field(None, description="Null for hindcasts")


class ModelParameters(BaseModel):
    """These are the parameters that the models were fitted with."""

    delays: int = Field(description="KAF's Q, the number of months in its main window")
    bandwidth: float = Field(description="KAF's ε, the bandwidth of its kernel")
    basis_size: int = Field(description="KAF's L, the number of eigenfunctions left once small eigenvalues are dropped")
    eofs: int = Field(description="The LIM's number of EOFs")
    lim_lag: int = Field(description="The LIM's τ₀, in months")
    blend_weights: dict[str, list[float]] = Field(
        description="The weight of each model in the blend, for leads 0 to 24"
    )


class KafWindow(BaseModel):
    """These are the parameters of one of the windows over which KAF takes the mean."""

    delays: int = Field(description="Q, the number of months in the window")
    bandwidth: float = Field(description="ε")
    basis_size: int = Field(description="L")


class Artifact(ArtifactReference):
    """An artifact is the result of one training: the blend, KAF and the LIM, fitted on one record."""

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
    windows: list[KafWindow] = Field([], description="KAF's windows, shortest first. `parameters` has the main one.")


class Artifacts(BaseModel):
    """These are all the stored artifacts, newest first."""

    active: str | None
    models: list[Artifact]


class Check(BaseModel):
    """This is one check for new data, by the scheduler or by `ensocast update`."""

    started_at: datetime
    finished_at: datetime | None
    outcome: Outcome
    message: str


class Source(BaseModel):
    """This says how one source of data fared in the last check."""

    state: SourceState
    message: str
    checked_at: datetime | None
    last_success: datetime | None
    last_month: Month | None = Field(description="The newest month that is stored from this source")
    place: str | None = Field(None, description="The address that served it last, without any password")


class Attention(BaseModel):
    """This is something that is wrong with the service, and the step that mends it."""

    problem: str
    action: str


class Status(BaseModel):
    """This says how fresh the service's data are, and how its checks for new data went."""

    attention: list[Attention] = Field([], description="The gravest first. It is empty if nothing needs doing.")
    version: str
    ready: bool
    artifact: ArtifactReference | None
    data: Data | None
    checking: bool = Field(description="Whether a check is running")
    last_check: Check | None = Field(description="The last check that ended")
    last_success: datetime | None
    next_check: datetime | None = Field(description="Null if none is scheduled, or if it is overdue")
    check_is_overdue: bool = Field(False, description="Whether a scheduled check has not taken place")
    retraining_adds: list[str] = Field(description="What `ensocast train` would give that the active artifact lacks")
    sources: dict[str, Source] = Field(
        description="`sst` is the record's own product, `bridge` is the fresher product that gives provisional "
        "months, and `heat` is the heat content"
    )


class Health(BaseModel):
    """This is the answer to a liveness or readiness probe."""

    status: str


class Problem(BaseModel):
    """This describes an error, in the form of RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What went wrong, and what is allowed")
