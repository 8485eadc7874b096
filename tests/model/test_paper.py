"""From a Dataset to a forecast, KAF and the LIM equal the paper's formulas written out directly."""

import json

import numpy as np
import pytest

import ensocast
from ensocast.common.terms import MODELS
from tests.support import reference
from tests.support.processes import run

TRAINING = 240
FLAGS = {"delays": 6, "bandwidth": 1.5, "basis_size": 15, "eofs": 7, "lim_lag": 3}


@pytest.fixture(scope="module")
def fitted(world):
    return ensocast.fit(world, until="2000-12", base="1981-2000", **FLAGS)


@pytest.fixture(scope="module")
def vectors(world):
    sst = world.sst.astype(float).assign_coords(longitude=world.longitude % 360).sortby("longitude")
    sst = sst.sel(latitude=slice(20, -30), longitude=slice(28, 290))
    return (sst * np.sqrt(np.cos(np.radians(sst.latitude)))).stack(cell=["latitude", "longitude"]).dropna("cell").values


@pytest.fixture(scope="module")
def nino34(world):
    """The box holds half of two rows of cells: three whole columns, and a third of one more."""
    box = world.sst.astype(float).sel(latitude=[5, -5], longitude=[-172.5, -157.5, -142.5, -127.5]).mean("latitude")
    return reference.departures(box.values @ [0.1, 0.3, 0.3, 0.3], TRAINING)


def test_the_index(fitted, nino34):
    np.testing.assert_allclose(fitted.observed(), nino34, atol=1e-5)


def test_kaf(fitted, vectors, nino34):
    def expected(response):
        return reference.kaf(vectors, response, TRAINING, FLAGS["delays"], FLAGS["bandwidth"], FLAGS["basis_size"])

    forecast = fitted.forecast(model="kaf").isel(init=0)
    np.testing.assert_allclose(forecast.nino34, expected(nino34), atol=1e-4)
    odds = np.array([expected(reference.in_event(nino34, sign)) for sign in (1, -1)]).clip(0, 1)
    np.testing.assert_allclose([forecast.p_el_nino, forecast.p_la_nina], odds / odds.sum(axis=0).clip(1), atol=1e-4)
    assert np.abs(odds[0] - odds[1]).max() > 0.3


def test_the_eigenfunctions_and_their_extension(fitted, vectors):
    markov = reference.markov_kernel(vectors, TRAINING, FLAGS["delays"], FLAGS["bandwidth"])
    training = slice(markov.shape[1])
    modes = fitted.eigenfunctions()
    functions = modes.eigenfunction.values
    expected_eigenvalues = np.sort(np.linalg.eigvals(markov[training]).real)[::-1]
    np.testing.assert_allclose(modes.eigenvalue, expected_eigenvalues[: FLAGS["basis_size"]], atol=1e-6)
    # In the training states this is the eigenvalue equation, and after them it is the Nyström formula.
    np.testing.assert_allclose(markov @ functions[training] / modes.eigenvalue.values, functions, atol=1e-4)
    np.testing.assert_allclose(functions.T * modes.measure.values @ functions, np.eye(FLAGS["basis_size"]), atol=1e-9)


def test_the_lim(fitted, vectors, nino34):
    expected = reference.lim(vectors, nino34, TRAINING, FLAGS["eofs"], FLAGS["lim_lag"])
    np.testing.assert_allclose(fitted.forecast(model="lim").nino34[0, :: FLAGS["lim_lag"]], expected, atol=1e-4)


def test_the_command_passes_every_flag_on(fitted, months, tmp_path):
    flags = [word for name, value in FLAGS.items() for word in (f"--{name.replace('_', '-')}", value)]
    run(tmp_path, "train", *months("1981", "2002"), "--until", "2000-12", "--base", "1981-2000", *flags)
    for name in MODELS:
        served = json.loads(run(tmp_path, "forecast", "--model", name, "--format", "json").stdout)
        values = [lead["value"] for lead in served["leads"]]
        np.testing.assert_allclose(values, fitted.forecast(model=name).nino34[0], atol=0.00051)
