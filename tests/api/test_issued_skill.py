"""Which issued forecasts are scored, and against what. tests/verification/test_tally.py has the arithmetic."""

from datetime import UTC, datetime

import numpy as np
import pytest
import time_machine
import xarray as xr

from ensocast.common.months import format_month, parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import views
from ensocast.readout.documents.issued_skill import issued_skill
from ensocast.settings import Settings
from ensocast.store import catalog, issued_scores, tables
from ensocast.store.home import Home
from tests.support.homes import copy_rows
from tests.support.served import KEPT_HOMES, KEPT_UNATTENDED, assert_holds, unpack
from tests.support.synthetic import save, warmer

INITS = range(parse_month("2000-12"), parse_month("2003-07") + 1)
LEADS = (1, 6, 24)


def scores(home, index="nino34"):
    with home.read() as connection:
        return issued_skill(connection, catalog.require_active(connection), index)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """A kept home with settled scores. It is then retrained on another base period, and has an old month revised."""
    unpack(KEPT_UNATTENDED[0], folder := tmp_path_factory.mktemp("issued"))
    world = xr.load_dataset(folder / "world.nc")
    with Home(Settings(home=folder)) as home, time_machine.travel(datetime(2003, 9, 15, tzinfo=UTC)):
        train(home, [], Hints(), Plan(Recipe(base=(1996, 2002))))
        ingest(home, [save(warmer(0.2, "2001-06")(world).sel(time=slice("2003-07")), folder / "new.nc")], Hints())
    with Home(Settings(home=folder)) as home:
        yield home


@pytest.mark.parametrize(("model", "index"), [("blend", "nino34"), ("kaf", "nino34"), ("blend", "nino12")])
def test_each_inits_first_revision_is_scored_on_its_own_base_period(followed, model, index):
    errors = {lead: [] for lead in LEADS}
    with followed.read() as connection:
        assert issued_scores.settled(connection, 1, index).last_init == parse_month("2000-12")
        for init in INITS:
            issue = views.find_issue(connection, format_month(init), 1)
            body = views.forecast(connection, issue, model, index)
            observed = views.observed_anomalies(connection, catalog.get(connection, issue.artifact_id), index)
            for lead in (lead for lead in LEADS if init + lead in observed):
                errors[lead].append(np.array([body.leads[lead].value, body.observed, 0]) - observed[init + lead])
    skill = scores(followed, index).models
    for lead, rows in errors.items():
        assert skill[model].cases[lead] == len(INITS) - lead
        served = [skill[name].rmse[lead] for name in (model, "persistence", "climatology")]
        assert served == pytest.approx(np.sqrt(np.mean(np.square(rows), axis=0)), abs=2e-4)
    assert (skill[model].brier_skill is None) == (index == "nino12")


def test_the_late_forecasts_are_named(followed):
    skill = scores(followed)
    assert skill.issued.model_dump() == {
        "forecasts": 32,
        "verified_months": 31,
        "late_forecasts": 27,
        "late_inits": [{"from": "2001-02", "to": "2003-04"}],
    }
    assert "27 of the 32 came late (from 2001-02 to 2003-04)" in skill.note
    assert skill.period == {"from": "2000-12", "to": "2003-07"}


def test_the_stored_sums_only_save_time(followed, open_home, tmp_path, backend):
    copy = open_home(tmp_path / "copy", backend, empty=True)
    copy_rows(followed, copy)
    assert scores(copy) == scores(followed)
    with copy.write() as connection:
        connection.execute(tables.issued_scores.delete())
    assert_holds(scores(copy).model_dump(), scores(followed).model_dump(), tolerance=1.1e-4)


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
