"""A fresher product gives provisional months with an honest error, or is refused."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.model.bridging import bridge_errors, bridge_record, bridge_values, prepare_fresher_product
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.coordinates import tropical_band
from ensocast.sst.record import Record
from ensocast.sst.regrid import regridded
from tests.support.synthetic import UNTIL, fresher, ocean


def test_the_bridge_is_the_usual_difference_and_the_recent_offsets():
    own = np.zeros(48)
    # These give offsets of 0.3 for eleven months and then 1.2, over a usual difference of 0.1.
    own[36:] = 0.4
    own[47] = 1.6
    own += np.tile(np.arange(12.0), 4) - 2
    assert bridge_values(own, np.append(np.tile(np.arange(12.0), 4), 5)) == pytest.approx(
        [5 - 2 + 0.1 + (0.375 + 1.2) / 2]
    )


def test_its_error_is_that_of_bridging_the_shared_months():
    noise = np.random.default_rng(0).normal(0, 0.1, 2400)
    np.testing.assert_allclose(bridge_errors(np.zeros(2400), noise, 2), 0.1 * np.sqrt(1 + 0.25 + 3 / 48), rtol=0.05)


def test_regridding_is_exact_for_a_plane_and_crosses_the_seam():
    coarse = tropical_band(np.arange(-30, 31, 2), np.arange(0, 360, 2)).grid
    fine = tropical_band(np.arange(-30, 31, 1.5), np.arange(0, 360, 1.5)).grid

    def field(grid):
        return (20 + grid.lat / 10 + np.abs(grid.lon - 180) / 50)[None].astype(np.float32)

    moved = regridded(Record("a", coarse, np.array([0]), field(coarse)), fine, np.ones(fine.size, bool))
    np.testing.assert_allclose(moved.fields, field(fine), atol=1e-4)


@pytest.fixture
def bridge(model, record):
    """Give a function that extends the training months by a dataset of a fresher product."""

    def bridge_with(dataset):
        prepared = prepare_fresher_product(from_xarray(dataset, Hints()), model.ocean, UNTIL)
        return bridge_record(record.between(0, UNTIL), prepared, model.ocean)

    return bridge_with


def test_six_months_are_bridged_within_their_stated_error(bridge, world, model, record):
    bridged = bridge(fresher(world))
    assert (bridged.months, bridged.product) == (list(range(UNTIL + 1, UNTIL + 7)), "ersst-v6")
    months = np.array(bridged.months)
    estimated = model.observed(bridged.record)["nino34"].at(months)
    true = model.observed(record)["nino34"].at(months)
    stated = np.array(list(bridged.errors.values()))[:, 0]
    assert ((np.abs(estimated - true) < 3 * stated) & (stated > 0.04) & (stated < 0.08)).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda d: d.sel(time=slice("1999-02", None)), "too short"),
        (lambda d: d.drop_sel(time=d.time.sel(time="2000-06")), "has a gap"),
        (lambda d: d.sel(longitude=slice(-179, -70)), "not cover"),
        (lambda d: d.assign(sst=d.sst + 2 * (d.time.dt.year > 2000)), "2001-01 of ersst-v6 is implausible"),
        (lambda d: fresher(ocean(seed=1)), "do not follow the record"),
        (lambda d: d.assign(sst=d.sst.shift(time=1)).isel(time=slice(1, None)), "a month late"),
        (lambda d: d.assign(sst=d.sst.shift(time=-1)).isel(time=slice(-1)), "a month early"),
    ],
)
def test_a_bridge_that_does_not_hold_is_refused(make, cause, bridge, world):
    with pytest.raises(BadInput, match=cause):
        bridge(make(fresher(world)))


@pytest.mark.parametrize(("months_late", "cause"), [(1, "a month late"), (-1, "a month early"), (12, "months wrong")])
def test_wrong_dates_are_refused_in_the_shortest_overlap_even_when_nino34_is_calm(months_late, cause, model, record):
    ocean = model.ocean
    anomalies = record.fields - ocean.normal[record.months % 12]
    is_far_from_equator = np.abs(record.grid.lat) > 10
    own = replace(record, fields=ocean.normal[record.months % 12] + anomalies * is_far_from_equator)
    noise = np.random.default_rng(0).normal(0, 0.1, own.fields.shape)
    other = replace(own, fields=own.fields + noise)
    misdated = replace(other, months=other.months + months_late)
    for last in range(UNTIL - 120, UNTIL, 5):
        overlap = own.between(last - 23, last)
        assert bridge_record(overlap, other.between(0, last + 1), ocean).months == [last + 1]
        with pytest.raises(BadInput, match=cause):
            bridge_record(overlap, misdated.between(0, last + 1), ocean)
