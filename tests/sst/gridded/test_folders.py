"""The files of a folder share what is known of their layout, and each must still be read as it would be alone."""

import numpy as np
import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.sst.gridded.files import FileReader, read_files
from tests.support.layouts import end_stamped
from tests.support.synthetic import as_ersst, save

PACKED = {"sst": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 10, "_FillValue": -32000}}
CHANGES = {
    "nothing": lambda d: d,
    "rows the other way": lambda d: d.isel(latitude=slice(None, None, -1)),
    "columns rolled": lambda d: d.roll(longitude=5, roll_coords=True),
    "axes swapped": lambda d: d.transpose("time", "longitude", "latitude"),
    "degrees south": lambda d: d.assign_coords(latitude=d.latitude.assign_attrs(units="degrees_south")),
    "kelvin": lambda d: d.assign(sst=(d.sst + np.float32(273.15)).assign_attrs(units="K")),
    "another product": as_ersst(5),
    "another member": lambda d: d.assign_attrs(variant_label="r2i1p1f1"),
}


def assert_same(one, other):
    assert (one.product, one.member, one.notes) == (other.product, other.member, other.notes)
    assert one.months.tolist() == other.months.tolist()
    assert one.grid.same_as(other.grid)
    np.testing.assert_array_equal(one.fields, other.fields)


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_later_file_is_read_as_it_would_be_alone(change, world, tmp_path):
    reader = FileReader(Hints())
    reader.read(save(world.isel(time=[0]), tmp_path / "first.nc"))
    later = save(change(world.isel(time=[1])), tmp_path / "later.nc")
    assert_same(reader.read(later), FileReader(Hints()).read(later))


def test_each_file_keeps_its_own_packing_and_time_bounds(world, tmp_path):
    reader = FileReader(Hints())
    for n in range(3):
        packing = {"sst": PACKED["sst"] | {"add_offset": 10.0 * n}}
        record = reader.read(save(end_stamped(world.isel(time=[n])), tmp_path / f"{n}.nc", encoding=packing))
        assert record.months.tolist() == [12 * 1981 + n]
        assert np.nanmax(record.fields) == pytest.approx(world.sst[n].max().item(), abs=0.01)


def test_time_bounds_without_a_time_dimension_are_heeded_in_every_file(world, tmp_path):
    reader = FileReader(Hints())
    for n, month in enumerate(("1981-01", "1981-03", "1981-05")):
        time = ("time", [31.0], {"units": f"days since {month}-01", "bounds": "time_bnds"})
        file = save(
            world.isel(time=[n]).assign_coords(time=time).assign(time_bnds=("side", [0.0, 31.0])), tmp_path / month
        )
        assert reader.read(file).months.tolist() == [12 * 1981 + 2 * n]


def test_a_damaged_file_of_a_month_before_since_is_passed_over(world, tmp_path):
    for n in range(3):
        save(world.isel(time=[n]), tmp_path / f"sst.19810{n + 1}.nc")
    (tmp_path / "sst.198101.nc").write_bytes(b"CDF\x01")
    assert read_files([tmp_path], Hints(), since=12 * 1981 + 2).months.tolist() == [12 * 1981 + 2]
    with pytest.raises(BadInput, match=r"sst\.198101\.nc: it is a cut-off"):
        read_files([tmp_path], Hints(), since=12 * 1981)


def test_a_later_file_that_calls_itself_daily_is_refused(world, tmp_path):
    reader = FileReader(Hints())
    reader.read(save(world.isel(time=[0]), tmp_path / "first.nc"))
    with pytest.raises(BadInput, match=r"later\.nc: it calls itself 'daily'"):
        reader.read(save(world.isel(time=[1]).assign_attrs(title="Daily SST"), tmp_path / "later.nc"))
