"""The scores of the issued forecasts, against a direct count from what the service itself serves."""

from datetime import UTC, datetime

import numpy as np
import pytest
import time_machine

from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.methods.shared.events import characteristic_functions
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import questions, views
from ensocast.readout.documents.issued_skill import issued_skill
from ensocast.settings import Settings
from ensocast.store import catalog, issued_scores, tables
from ensocast.store.home import Home
from tests.support.homes import copy_rows
from tests.support.served import KEPT_HOMES, assert_holds, unpack
from tests.support.synthetic import ocean, save

INITS = range(parse_month("2000-12"), parse_month("2004-08") + 1)
LEADS = (1, 6, 24)


def scores(home, index="nino34"):
    with home.read() as connection:
        return issued_skill(connection, catalog.require_active(connection), index)


@pytest.fixture(scope="module")
def four_years(open_home, tmp_path_factory):
    """A home that took two backlogs, was retrained on another base period between them, and had old months revised."""
    folder = tmp_path_factory.mktemp("issued")
    home = open_home(folder / "home", empty=True)
    world = ocean(years=24)

    def sst(first, last, warmer=0):
        months = world.sel(time=slice(first, last))
        return [save(months.assign(sst=(months.sst + warmer).assign_attrs(units="C")), folder / f"{last}.nc")]

    with time_machine.travel(datetime(2001, 2, 15, tzinfo=UTC)):
        train(home, sst(None, "2000-12"), Hints(), Plan())
    with time_machine.travel(datetime(2003, 8, 15, tzinfo=UTC)):
        ingest(home, sst("2001-01", "2003-06"), Hints())  # which settles the first init
    with time_machine.travel(datetime(2003, 9, 15, tzinfo=UTC)):
        train(home, [], Hints(), Plan(Recipe(base=(1996, 2002))))
        ingest(home, sst("2001-01", "2001-01", warmer=0.2), Hints())  # against which that was verified
    with time_machine.travel(datetime(2004, 9, 15, tzinfo=UTC)):
        ingest(home, sst("2003-07", "2004-08"), Hints())  # which settles 2001
    return home


@pytest.mark.parametrize(("model", "index"), [("blend", "nino34"), ("kaf", "nino34"), ("blend", "nino12")])
def test_the_scores_are_those_of_each_inits_first_revision(four_years, model, index):
    cases = {lead: [] for lead in LEADS}
    with four_years.read() as connection:
        assert issued_scores.settled(connection, 1, index).last_init == parse_month("2001-12")
        for init in INITS:
            issue = views.find_issue(connection, format_month(init), 1)
            body = views.forecast(connection, issue, model, index)
            paths = questions.stored_distribution(connection, issue, model, index).members(0, 5000)
            observed = views.observed_anomalies(connection, catalog.get(connection, issue.artifact_id), index)
            in_el_nino = dict(
                zip(observed, characteristic_functions(np.array([*observed.values()]))[:, 0], strict=True)
            )
            for lead in (lead for lead in LEADS if init + lead in observed):
                forecast = body.leads[lead]
                outcome = observed[init + lead]
                draws = np.sort(paths[:, lead])
                crps = np.abs(draws - outcome).mean() - (draws * np.linspace(-1, 1, 5000)).mean()
                is_inside = forecast.quantiles["5"] <= outcome <= forecast.quantiles["95"]
                chance = forecast.events.el_nino if forecast.events else np.nan
                cases[lead].append(
                    (forecast.value, outcome, body.observed, crps, is_inside, chance, in_el_nino[init + lead])
                )

    skill = scores(four_years, index).models
    own = skill[model]
    for lead, rows in cases.items():
        values, outcomes, starts, crps, is_inside, chances, happened = np.array(rows).T
        assert own.cases[lead] == len(INITS) - lead
        assert own.correlation[lead] == pytest.approx(np.corrcoef(values, outcomes)[0, 1], abs=1e-4)
        assert own.coverage["90"][lead] == pytest.approx(is_inside.mean(), abs=1e-4)
        assert own.crps[lead] == pytest.approx(crps.mean(), rel=0.01)
        for name, forecasts in ((model, values), ("persistence", starts), ("climatology", 0)):
            assert skill[name].rmse[lead] == pytest.approx(np.sqrt(np.mean((forecasts - outcomes) ** 2)), abs=1e-4)
        if index == "nino34" and lead == 1:
            brier_skill = 1 - np.nanmean((chances - happened) ** 2) / np.nanvar(happened)
            assert own.brier_skill["el_nino"][lead] == pytest.approx(brier_skill, abs=1e-4)
    assert (own.brier_skill is None) == (index == "nino12")


def test_the_late_forecasts_are_named(four_years):
    skill = scores(four_years)
    assert skill.issued.model_dump() == {
        "forecasts": 45,
        "verified_months": 44,
        "late_forecasts": 39,
        "late_inits": [{"from": "2001-01", "to": "2003-04"}, {"from": "2003-07", "to": "2004-05"}],
    }
    assert "39 of the 45 came late (from 2001-01 to 2003-04, 2003-07 to 2004-05)" in skill.note
    assert skill.period == {"from": "2000-12", "to": "2004-08"}


def test_the_stored_sums_only_save_time(four_years, open_home, tmp_path, backend):
    copy = open_home(tmp_path / "copy", backend, empty=True)
    copy_rows(four_years, copy)
    assert scores(copy) == scores(four_years)
    with copy.write() as connection:
        connection.execute(tables.issued_scores.delete())
    assert_holds(scores(copy).model_dump(), scores(four_years).model_dump(), tolerance=1.1e-4)


def test_a_young_service_gives_its_few_cases(api):
    skill = api.get("/v1/skill?of=issued").json()
    blend = skill["models"]["blend"]
    assert (skill["of"], blend["cases"][:7]) == ("issued", [5, 4, 3, 2, 1, 0, 0])
    assert [score is None for score in (*blend["correlation"][2:4], *blend["rmse"][4:6])] == [False, True, False, True]
    assert skill.keys() == api.get("/v1/skill").json().keys()
    assert api.get("/v1/skill").json()["of"] == "hindcasts"


@pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)
def test_an_earlier_releases_forecasts_are_scored(archive, tmp_path):
    unpack(archive, tmp_path)
    with Home(Settings(home=tmp_path)) as home:
        assert scores(home).issued.verified_months == 0
        ingest(home, [tmp_path / "next.nc"], Hints(product="synthetic"))
        assert scores(home).models["blend"].crps[1] > 0
        train(home, [], Hints(), Plan())
        assert scores(home, "dmi").issued.forecasts >= 1
