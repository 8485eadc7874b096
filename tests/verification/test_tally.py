"""The arithmetic of the issued scores, on made-up forecasts, against a direct count."""

import json

import numpy as np
import pytest
from scipy.stats import norm
from scores.probability import crps_for_ensemble
from xarray import DataArray

from ensocast.common.terms import QUANTILES
from ensocast.methods.shared.distribution import Outlook
from ensocast.model.issued import IssuedForecasts
from ensocast.model.trained import Observed
from ensocast.verification.tally import Tally

FIRST = 24000
COUNT = 96
DEVIATION = 0.4
RANDOM = np.random.default_rng(0)
OBSERVED = Observed(FIRST + np.arange(COUNT), 1.5 * np.sin(np.arange(COUNT) / 7))
VALUES = 1.2 * np.sin((np.arange(COUNT)[:, None] + np.arange(25)) / 7) + RANDOM.normal(0, 0.3, (COUNT, 25))
CHANCES = RANDOM.uniform(size=(COUNT, 25, 2))
MONTHS_LATE = np.where(np.isin(np.arange(COUNT), [3, 4, 39, 40, 70]), 9, 2)


def batch(rows):
    inits = OBSERVED.months[rows]
    values = VALUES[rows]
    quantiles = values[..., None] + DEVIATION * norm.ppf(np.array(QUANTILES) / 100)
    outlook = Outlook(inits, values, np.full(values.shape, DEVIATION), 0, quantiles, CHANCES[rows], np.empty(0))
    return IssuedForecasts(
        "artifact", inits, inits + MONTHS_LATE[rows], OBSERVED.values[rows], {"blend": outlook}, OBSERVED
    )


@pytest.fixture(scope="module")
def tally():
    """Forty inits that were stored as sums, and then the rest."""
    settled = Tally()
    settled.add([batch(slice(40))])
    whole = Tally.from_json(json.loads(json.dumps(settled.to_json())))
    whole.add([batch(slice(40, 60)), batch(slice(60, None))])
    return whole


@pytest.mark.parametrize("lead", [1, 6, 24])
def test_sums_that_were_kept_and_added_to_give_the_scores_of_all_the_cases(tally, lead):
    forecast = VALUES[:-lead, lead]
    outcome = OBSERVED.values[lead:]
    happened = OBSERVED.events_at(OBSERVED.months[lead:])[:, 1]
    members = DataArray(forecast[:, None] + DEVIATION * norm.ppf((np.arange(500) + 0.5) / 500), dims=("case", "member"))
    sheets = tally.sheets()
    blend = sheets["blend"]

    assert blend["cases"][lead] == COUNT - lead
    assert blend["correlation"][lead] == pytest.approx(np.corrcoef(forecast, outcome)[0, 1], abs=1e-4)
    assert blend["coverage"]["50"][lead] == pytest.approx(
        np.mean(abs(forecast - outcome) < 0.6745 * DEVIATION), abs=1e-4
    )
    crps = crps_for_ensemble(members, DataArray(outcome, dims="case"), "member")
    assert blend["crps"][lead] == pytest.approx(float(crps), abs=1e-3)
    brier_skill = 1 - np.nanmean((CHANCES[:-lead, lead, 1] - happened) ** 2) / np.nanvar(happened)
    assert blend["brier_skill"]["la_nina"][lead] == pytest.approx(brier_skill, abs=1e-4)
    for name, values in (("blend", forecast), ("persistence", OBSERVED.values[:-lead]), ("climatology", 0)):
        assert sheets[name]["rmse"][lead] == pytest.approx(np.sqrt(np.mean((values - outcome) ** 2)), abs=1e-4)


def test_a_run_of_late_forecasts_is_one_run_across_batches(tally):
    assert tally.first_init == FIRST
    assert (np.array(tally.late) - FIRST).tolist() == [[3, 4], [39, 40], [70, 70]]
