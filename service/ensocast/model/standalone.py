"""A model can be fitted and run from data in memory, with no store. The Python API and `verify` do that here.

The data go through the same cleaning, quality control and bridging as the service's.
"""

import inspect
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ensocast.common.arrays import Array
from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import MODELS, Hints, ModelName, Recipe
from ensocast.errors import BadInput
from ensocast.heat import fit_to_sst
from ensocast.heat.reading import HeatContent, heat_from
from ensocast.methods.shared.distribution import Distribution
from ensocast.methods.shared.scenarios import fit_links, joint_paths
from ensocast.model.bridging import BridgedRecord, bridge_record, prepare_fresher_product
from ensocast.model.calibration import Calibration
from ensocast.model.fitting import fit_model, heat_warnings
from ensocast.model.forecasting import Forecasts, run_model
from ensocast.model.periods import starting
from ensocast.model.trained import TrainedModel
from ensocast.sst import products, quality
from ensocast.sst.grid import covered_indices
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.indices import INDICES, IndexName, not_covered
from ensocast.sst.record import Record

Sst = xr.Dataset | xr.DataArray


class CheckedFit(NamedTuple):
    """This is a model, with the record that it was fitted on as cleaning left it."""

    model: TrainedModel
    calibration: Calibration
    record: Record
    warnings: list[str]


def check_and_fit(record: Record, recipe: Recipe, heat: HeatContent) -> CheckedFit:
    """Clean and check a record and any heat content, and fit every model on them."""
    record, doubts = quality.cleaned_and_checked(record)
    doubts += fit_to_sst.check(heat, record)
    model, calibration = fit_model(record, recipe, heat)
    return CheckedFit(model, calibration, record, doubts + heat_warnings(model, heat))


@dataclass(frozen=True)
class Standalone:
    """This is a trained model with the data that it forecasts from, unless it is given others."""

    model: TrainedModel
    record: Record | None  # the SST that it was fitted on, or None for a model that was loaded
    hints: Hints  # how that SST was read, which is how any later SST is read too
    heat: HeatContent  # the heat content that it was fitted on, if any

    def require_available(self, index: IndexName, model: ModelName = "blend") -> None:
        """Refuse a model or an index that does not exist, or an index that this model was not fitted for."""
        if model not in MODELS:
            raise BadInput(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
        if index not in INDICES:
            raise BadInput(f"There is no index {index!r}. Choose from {', '.join(self.model.indices)}.")
        if index in self.model.indices:
            return
        ocean = self.model.ocean
        if index in covered_indices(ocean.grid, ocean.sea):
            raise BadInput(
                f"This model is older than the index {index}: the release that fitted it did not have that index. "
                "Fit it again, or run `ensocast train`."
            )
        raise BadInput(not_covered(index))

    def distribution(
        self,
        sst: Sst | None,
        init: str | slice | None,
        model: ModelName,
        index: IndexName,
        heat: Any,
        provisional: Sst | None,
    ) -> tuple[Distribution, dict[str, str]]:
        """Return one model's forecasts of one index, and their attributes as `run` does."""
        self.require_available(index, model)
        forecasts, attributes = self.run(sst, init, model, heat, provisional)
        return forecasts.distribution(model, index), attributes

    def scenarios(
        self,
        sst: Sst | None,
        init: str | slice | None,
        model: ModelName,
        heat: Any,
        provisional: Sst | None,
        count: int,
    ) -> tuple[Array, dict[IndexName, Array], dict[str, str]]:
        """Return the inits, each index's joint paths [init, path, lead] in °C, and the attributes as `run` does."""
        self.require_available("nino34", model)
        if self.model.hindcast_errors is None:
            raise BadInput(
                "This model is older than scenarios: its folder does not hold the errors of its hindcasts. Fit it "
                "again, or if it is a service's artifact, ask the service for them."
            )
        forecasts, attributes = self.run(sst, init, model, heat, provisional)
        distributions = [forecasts.distribution(model, index) for index in self.model.indices]
        links = fit_links(self.model.hindcast_errors[model], distributions[0].shape)
        paths = np.stack([joint_paths(distributions, row, links, count) for row in range(len(forecasts.inits))], axis=1)
        return forecasts.inits, dict(zip(self.model.indices, paths, strict=True)), attributes

    def nino34_by_month(self, sst: Sst | None) -> dict[int, float]:
        """Return Niño 3.4 in the training months and in those of `sst`, which need only hold the last few years."""
        by_month: dict[int, float] = {}
        for record in (None, self.record_from(sst)):
            observed = self.model.observed(record)["nino34"]
            by_month.update(zip(observed.months.tolist(), observed.values.tolist(), strict=True))
        return by_month

    def run(
        self, sst: Sst | None, init: str | slice | None, model: ModelName, heat: Any, provisional: Sst | None
    ) -> tuple[Forecasts, dict[str, str]]:
        """Forecast from each init. Return the forecasts, and the attributes for the dataset that will hold them."""
        record = self.record_from(sst)
        if heat is not None and not self.model.reads_heat:
            raise BadInput("This model was fitted without heat content. Pass `heat` to `fit` too.")
        bridged = None if provisional is None else self._bridge(record, provisional)
        if bridged:
            record = bridged.record
        bridging_errors = bridged.errors if bridged else None
        first_init, last_init = self._init_range(init, record.last)
        heat_content = self.heat if heat is None else heat_from(heat)
        forecasts = run_model(self.model, record, first_init, last_init, heat_content, bridging_errors)
        return forecasts, self._attributes(forecasts, model, bridged, last_init)

    def _attributes(
        self, forecasts: Forecasts, model: ModelName, bridged: BridgedRecord | None, last_init: int
    ) -> dict[str, str]:
        """Return the attributes that say what the forecast from the last init was made from, and give its warnings."""
        provisional = ""  # the fresher product's name, and then those of its months that were read
        if bridged:
            months = [format_month(month) for month in bridged.months if month <= last_init]
            if months:
                provisional = " ".join([bridged.product, *months])
        last_heat_month = forecasts.last_heat(-1) if model == "blend" else None  # KAF and the LIM read no heat content
        product = self.model.ocean.product
        return {
            "kind": "provisional" if provisional else "issued",
            "base_period": self.model.base_period,
            "trained_until": format_month(self.model.trained_until),
            "product": product,
            "credit": products.credit(product),
            "provisional": provisional,
            "heat": "" if last_heat_month is None else format_month(last_heat_month),
            "model": model,
            "warnings": " ".join(forecasts.warnings(-1, model)),
        }

    def record_from(self, sst: Sst | None) -> Record:
        """Return `sst` as a checked record on the fitted grid, or the record that was given to `fit` if it is None."""
        if sst is None:
            if self.record is None:
                raise BadInput("A model that was loaded holds no SST. Pass `sst`, with the 36 months up to each init.")
            return self.record
        since = self.model.recipe.since
        try:
            return self._on_fitted_grid(read_sst(sst, self.hints))
        except BadInput:
            if since is None:
                raise
            # As in fitting, a bad month before `since` must not be an obstacle, so try again without those months.
            record = read_sst(sst, self.hints, since=since)
            return self._on_fitted_grid(starting(record, since))

    def _on_fitted_grid(self, record: Record) -> Record:
        """Return a record cut to the fitted grid, after quality control."""
        ocean = self.model.ocean
        if products.UNNAMED in (record.product, ocean.product):  # a DataArray has lost the attributes that name it
            record = replace(record, product=ocean.product)
        record = record.conform(ocean.product, ocean.grid)
        record, doubts = quality.cleaned_and_checked(record, ocean.sea, ocean.normal)
        warn(*doubts)
        return record

    def _bridge(self, record: Record, provisional: Sst) -> BridgedRecord | None:
        """Extend a record by the later months of a fresher product, or return None if that product has none."""
        fresher = read_sst(provisional, Hints(), argument="provisional")
        if fresher.last <= record.last:
            return None
        ocean = self.model.ocean
        prepared = prepare_fresher_product(fresher, ocean, record.last)
        warn(*prepared.notes)
        return bridge_record(record, prepared, ocean)

    def _init_range(self, init: str | slice | None, last_month: int) -> tuple[int, int]:
        """Return the first and the last init that `init` asks for, in data that end in `last_month`."""
        trained_until = self.model.trained_until
        if init is None:
            first = last = last_month
        elif isinstance(init, slice):
            if init.step is not None:
                raise BadInput("A slice of inits takes no step. Select from the result instead.")
            first = as_month(init.start) if is_given(init.start) else trained_until
            last = last_month if init.stop is None else as_month(init.stop)
        else:
            first = last = as_month(init)
        if not trained_until <= first <= last:
            raise BadInput(
                f"The first init must be no earlier than {format_month(trained_until)}, where training ends, and no "
                "later than the last init. To forecast from earlier months, fit with an earlier `until`."
            )
        return first, last


def read_sst(sst: Sst, hints: Hints, argument: str = "sst", since: int | None = None) -> Record:
    """Read an xarray object into a record. An error names the `argument` in which the caller passed it."""
    if not isinstance(sst, Sst):
        raise BadInput(
            f"`{argument}` must be a Dataset or DataArray, as from xarray.open_dataset, not {type(sst).__name__}."
        )
    try:
        return from_xarray(sst, hints, since=since or 0)
    except BadInput as error:
        raise BadInput(f"`{argument}`: {error}") from error


def as_month(value: object) -> int:
    """Read a month from text or from any kind of date, even one that is wrapped in a DataArray."""
    return parse_month(str(np.asarray(value)))


def warn(*messages: str) -> None:
    """Issue warnings that point at the user's own line, however deep in the package they were raised."""
    if not messages:
        return
    package = Path(__file__).parents[1]
    callers = inspect.stack(context=0)
    depth = next(depth for depth, caller in enumerate(callers) if not Path(caller.filename).is_relative_to(package))
    for message in messages:
        warnings.warn(message, stacklevel=depth + 1)


def is_given(month: object) -> bool:
    """Say whether an optional month was given. Its truth would not do, because NumPy's January 1970 counts as false."""
    return month is not None and str(month) != ""
