"""Each model learns from the right years of a record that begins in the poorly observed decades."""

import json
from dataclasses import replace

import numpy as np
import pytest

import ensocast
from ensocast.common.months import format_month, parse_month
from ensocast.errors import BadInput
from ensocast.model.periods import blend_start
from ensocast.readout.documents.status import retraining_adds
from ensocast.settings import Settings
from ensocast.store import catalog, tables
from ensocast.store.home import Home
from tests.support.processes import run, service
from tests.support.synthetic import ocean, save

QUICK = {"bandwidth": 1, "basis_size": 30, "base": "1951-1980"}
QUICK_FLAGS = ("--bandwidth", 1, "--basis-size", 30, "--base", "1951-1980")


@pytest.fixture(scope="module")
def long_world():
    """Synthetic HadISST for 1935 to 1982."""
    return ocean("1935-01", 48, step=(10, 20))


@pytest.fixture(scope="module")
def default_fit(long_world):
    return ensocast.fit(long_world, until="1980-12", **QUICK)


@pytest.mark.parametrize(
    ("product", "first", "last", "chosen", "expected"),
    [
        ("hadisst", "1870-01", "2025-12", None, "1950-01"),
        ("ersst-v5", "1854-01", "1974-12", None, "1945-01"),
        ("ersst-v5", "1854-01", "1930-06", None, "1900-07"),
        ("ersst-v5", "1948-01", "1970-12", None, "1948-01"),
        ("hadisst", "1991-01", "2021-12", None, "1991-01"),
        ("cesm", "1850-01", "2005-12", None, "1850-01"),
        ("cesm", "0001-01", "1300-12", None, "1101-01"),
        ("hadisst", "1870-01", "2025-12", "1900-01", "1900-01"),
        ("hadisst", "1960-01", "2025-12", "1950-01", "1960-01"),
        ("cesm", "1850-01", "2005-12", "1986-01", "1986-01"),
    ],
)
def test_the_blends_first_month(product, first, last, chosen, expected):
    start = blend_start(product, parse_month(first), parse_month(last), chosen and parse_month(chosen))
    assert format_month(start) == expected


def test_a_blend_needs_twenty_years(long_world):
    with pytest.raises(BadInput, match=r"--blend-since 1961-02 leaves the blend under 20 years.*Choose 1961-01"):
        ensocast.fit(long_world, until="1980-12", blend_since="1961-02")


def test_the_blend_learns_nothing_from_the_early_years_and_the_papers_models_do(long_world, default_fit):
    cut = ensocast.fit(long_world, since="1950-01", until="1980-12", **QUICK)
    for index in ("nino34", "relative_nino34", "dmi"):
        ours = default_fit.forecast(index=index)
        theirs = cut.forecast(index=index)
        np.testing.assert_allclose(ours.quantiles, theirs.quantiles, atol=1e-4)
    for name in ("sst_anomaly", "correlation"):
        np.testing.assert_allclose(default_fit.forecast_field()[name], cut.forecast_field()[name], atol=1e-3)
    for model in ("kaf", "lim"):
        assert abs(default_fit.forecast(model=model).nino34 - cut.forecast(model=model).nino34).max() > 0.02


def test_the_blends_first_month_does_not_move_the_papers_forecasts(long_world, default_fit):
    whole = ensocast.fit(long_world, until="1980-12", blend_since="1935-01", **QUICK)
    assert abs(default_fit.forecast().nino34 - whole.forecast().nino34).max() > 0.02
    for model in ("kaf", "lim"):
        np.testing.assert_allclose(default_fit.forecast(model=model).nino34, whole.forecast(model=model).nino34)


def test_the_command_agrees_with_python_and_like_carries_the_flag(long_world, default_fit, tmp_path):
    def served():
        return json.loads(run(home, "forecast", "--format", "json").stdout)

    home = tmp_path / "home"
    file = save(long_world, tmp_path / "sst.nc")
    run(home, "train", file, "--until", "1980-12", *QUICK_FLAGS)
    assert served()["artifact"]["blend_trained_from"] == "1950-01"
    values = [lead["value"] for lead in served()["leads"]]
    np.testing.assert_allclose(values, default_fit.forecast().nino34[0], atol=0.001)

    run(home, "train", "--like", "active", "--blend-since", "1961-01")
    run(home, "train", "--like", "active", "--eofs", 5)
    assert (served()["artifact"]["trained_from"], served()["artifact"]["blend_trained_from"]) == ("1935-01", "1961-01")

    run(home, "verify", file, "--train-until", "1980-12", "--blend-since", "1961-01", "--out", tmp_path, *QUICK_FLAGS)
    assert json.loads((tmp_path / "scores.json").read_text())["experiment"]["blend_trained_from"] == "1961-01"


@pytest.mark.parametrize(
    ("product", "first", "format", "expected"),
    [
        ("hadisst", "1870-01", 2, True),
        ("hadisst", "1950-01", 2, False),
        ("hadisst", "1949-01", 2, False),
        ("cesm", "1870-01", 2, False),
        ("hadisst", "1870-01", 3, False),  # someone asked for it
    ],
)
def test_which_artifacts_would_gain_from_leaving_out_the_early_decades(product, first, format, expected, trained):
    months = {"trained_from": parse_month(first), "blend_trained_from": parse_month(first)}
    with trained.read() as connection:
        artifact = catalog.require_active(connection)
        summary = replace(artifact.summary, product=product, format=format, **months)
        features = retraining_adds(connection, replace(artifact, summary=summary))
    assert any("before 1950" in feature for feature in features) is expected


def test_the_owner_of_an_older_artifact_is_told_to_retrain(long_world, tmp_path):
    home = tmp_path / "home"
    run(home, "train", save(long_world, tmp_path / "sst.nc"), "--until", "1980-12", *QUICK_FLAGS)
    with Home(Settings(home=home)) as store, store.write() as connection:  # describe it as release 1.1.0 did
        summary = connection.scalar(tables.artifacts.select().with_only_columns(tables.artifacts.c.summary))
        del summary["format"], summary["blend_trained_from"], summary["flags"]["blend_since"]
        connection.execute(tables.artifacts.update().values(summary=summary))
    with service(home, scheduler=False) as api:
        assert api.get("/v1/models").json()["models"][0]["blend_trained_from"] == "1935-01"
        for text in (run(home, "status").stdout, api.get("/v1/status").text, api.get("/").text):
            assert "more skilful" in text
        run(home, "train", "--like", "active")
        assert api.get("/v1/status").json()["retraining_adds"] == []
