"""A forecast's skill is judged from the hindcasts that start at its own time of year, wherever it is shown."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from ensocast.common.months import parse_month
from ensocast.common.terms import MODELS
from ensocast.readout.documents import hindcasts, questions, views
from ensocast.readout.files.figures.forecast import plume, skill
from ensocast.settings import Settings
from ensocast.store import catalog, forecasts
from ensocast.store.home import Home
from tests.support.homes import forecast
from tests.support.served import KEPT_HOMES, unpack


def correlations_from(connection, calendar_month, model, index):
    """Return the correlation [lead] of the stored hindcasts from one calendar month, without the package's measures."""
    stored = hindcasts.load(connection, catalog.require_active(connection), model, index)
    correlations = []
    for lead in range(25):
        cases = (stored.inits % 12 == calendar_month) & np.isfinite(stored.outcomes[:, lead])
        correlations.append(np.corrcoef(stored.mean_paths[cases, lead], stored.outcomes[cases, lead])[0, 1])
    return np.array(correlations)


def horizon_of(correlations):
    first_below = np.flatnonzero(np.append(correlations, 0) < 0.5)[0]
    return first_below - 1 if first_below else None


def axes_of(draw):
    draw(figure := Figure())
    return figure.axes[0]


def test_the_dipole_has_months_of_skill_from_june_and_hardly_any_from_december(starter_home):
    with starter_home.read() as connection:
        june, december = (
            hindcasts.as_forecast(connection, parse_month(init), "blend", "dmi") for init in ("2019-06", "2019-12")
        )
    assert june.skill_horizon >= 4
    assert december.skill_horizon <= 1
    assert "in September 2019" in june.headline


@pytest.mark.parametrize("index", ["nino34", "dmi"])
@pytest.mark.parametrize("model", MODELS)
def test_each_start_month_has_the_horizon_of_its_own_hindcasts(model, index, starter_home):
    with starter_home.read() as connection:
        artifact = catalog.require_active(connection)
        expected = [horizon_of(correlations_from(connection, month, model, index)) for month in range(12)]
        inits = parse_month("2030-01") + np.arange(12)
        horizons = [catalog.skill_horizon(connection, artifact.id, model, index, init) for init in inits]
    assert horizons == expected
    assert len(set(horizons)) > 3


def test_the_forecast_its_warning_and_its_figures_agree(starter_home):
    body = forecast(starter_home, "2021-12")
    with starter_home.read() as connection:
        issue = forecasts.find(connection, parse_month(body.init))
        december = correlations_from(connection, 11, "blend", "nino34")
        artifact = catalog.require_active(connection)
        all_year = views.skill(connection, artifact, "nino34").models["blend"].horizons["0.5"]
        assert body.skill_horizon == horizon_of(december) < all_year

        for lead in (body.skill_horizon, body.skill_horizon + 1):
            month = body.leads[lead].month
            question = questions.parse_question(issue.init, 0.5, None, month, month, "mean")
            answer = questions.answer(connection, issue, "blend", "nino34", question)
            assert ("skill horizon" in " ".join(answer.warnings)) == (lead > body.skill_horizon)

        skill_axes = axes_of(skill(connection, issue, "nino34"))
        plume_axes = axes_of(plume(connection, issue, "blend", "nino34"))
    np.testing.assert_allclose(skill_axes.lines[0].get_ydata(), december, atol=1e-3)
    assert skill_axes.get_title() == "Hindcasts that start in December"
    assert f"Little skill\npast lead {body.skill_horizon}" in [text.get_text() for text in plume_axes.texts]


def test_either_database_finds_the_start_month(home):
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        june = catalog.start_month_skill(connection, artifact.id, "lim", "nino34", parse_month("2001-06"))
        np.testing.assert_allclose(june.correlation, correlations_from(connection, 5, "lim", "nino34"), atol=1e-3)
    assert june.start_month == "June"


@pytest.mark.parametrize("archive", KEPT_HOMES[:2], ids=lambda path: path.name)
def test_an_older_artifact_keeps_one_horizon_for_the_whole_year(archive, tmp_path):
    unpack(archive, tmp_path)
    with Home(Settings(home=tmp_path)) as home, home.read() as connection:
        artifact = catalog.require_active(connection)
        all_year = views.skill(connection, artifact, "nino34").models["blend"].horizons["0.5"]
        horizons = {catalog.skill_horizon(connection, artifact.id, "blend", "nino34", month) for month in range(12)}
        axes = axes_of(skill(connection, forecasts.find(connection, None), "nino34"))
    assert horizons == {all_year}
    assert axes.get_title() == "Hindcasts that start in any month"
