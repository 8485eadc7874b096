"""Only the heat content at 180W–100W is taken, whatever else a file's labels or its values show it to be."""

import numpy as np
import pandas as pd
import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.heat import fit_to_sst
from ensocast.heat.reading import heat_from, read_heat
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.series.entries import Request
from ensocast.series.reading import read_table
from tests.support.homes import contents
from tests.support.synthetic import cpc_text, heat_content, save

ROWS = "1980-01-01,0.5\n1980-02-01,0.6\n"
YEAR = " 1980 1980\n 1980" + "  0.50" * 12 + "\n -9999\n"
PMEL = "5N-5S, 120E-80W\n\n date   {}   Anomaly\n198001 {} {}\n198002 {} {}\n"


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("a.data", YEAR + " Pacific heat content, upper 300 m, 160E-80W\n", "160E–80W, as PSL's"),
        ("heatcentra.data", YEAR, "PSL's heatcentra"),
        ("a.csv", "Date, Heat 160°E to 80°W missing value -9999\n" + ROWS, "160E–80W"),
        ("a.csv", "# CPC has 180W-100W too\ndate,X130E.80W\n" + ROWS, "130E–80W"),
        ("a.dat", "Warm Water Volume (m**3)\n" + PMEL.format("Volume", *["2.5E+15", "1.0E+14"] * 2), "volume.*PMEL"),
        ("a.csv", "date,wwv_anom\n" + ROWS, "volume"),
        ("a.dat", "Depth Averaged Temps\n" + PMEL.format("Temperature", *[20.1, 0.3] * 2), "120E–80W, as PMEL's"),
        ("a.data", YEAR + " NINA34\n", "NINA34, which is an index of the surface"),
        ("a.csv", "date,Nino3.4\n" + ROWS, "index of the surface"),
    ],
)
def test_a_series_that_says_it_is_another_is_named(name, text, named, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(BadInput, match=f"{named}.*heat_content_index.txt"):
        read_heat(tmp_path / name)


@pytest.mark.parametrize("header", ["date,t300", "date,heat 180-100W", "Heat, 1981-2010 base, for Niño 3.4\ndate,x"])
def test_a_series_that_does_not_say_so_is_read(header, tmp_path):
    (tmp_path / "sst_and_heat.csv").write_text(f"{header}\n{ROWS}", encoding="utf-8")
    assert read_heat(tmp_path / "sst_and_heat.csv") == {23760: 0.5, 23761: 0.6}


def test_netcdf_and_objects_are_judged_by_their_labels_too(world, tmp_path):
    heat = heat_content(world).to_xarray()
    regions = heat.to_dataset(name="t_180w_100w").assign(t_160e_80w=heat / 2)
    assert read_heat(save(regions, tmp_path / "a.nc")) == heat_from(heat)
    other = heat.assign_attrs(long_name="Heat content 160E-80W")
    for source in (other, save(other, tmp_path / "b.nc")):
        with pytest.raises(BadInput, match="another region"):
            heat_from(source)


IMPOSTORS = {
    "does not move with": lambda heat: -heat,
    "at best": lambda heat: heat[::-1].set_axis(heat.index),
    "index of SST": lambda heat: heat.shift(5).dropna(),
    "3 months after": lambda heat: heat.shift(8).dropna(),
    "11 months before": lambda heat: heat.shift(-6).dropna(),
    "should vary about as much": lambda heat: heat / 10,
}


@pytest.mark.parametrize("cause", IMPOSTORS)
def test_a_series_without_labels_must_move_with_the_sst(cause, world, sqlite_home, open_home, tmp_path):
    (file := tmp_path / "heat.txt").write_text(cpc_text(IMPOSTORS[cause](heat_content(world))))
    before = contents(sqlite_home)
    with pytest.raises(BadInput, match=cause):
        ingest(sqlite_home, [], Hints(), file)
    with pytest.raises(BadInput, match=cause):
        train(open_home(tmp_path / "new", empty=True), [save(world, tmp_path / "sst.nc")], Hints(), Plan(), file)
    assert contents(sqlite_home) == before


def test_a_wider_region_does_not_pass_for_a_revision(world, sqlite_home, tmp_path):
    def give(series, replace=False):
        (tmp_path / "heat.txt").write_text(cpc_text(series))
        return ingest(sqlite_home, [], Hints(), tmp_path / "heat.txt", replace)

    heat = heat_content(world)
    assert "160E–80W" in " ".join(give(0.8 * heat).warnings)
    with pytest.raises(BadInput, match=r"1\.25 times as much.*--replace"):
        give(heat)
    assert len(give(heat, replace=True).heat) > 200


def test_provisional_without_sst_says_what_is_lacking(world, sqlite_home, tmp_path):
    (file := tmp_path / "heat.txt").write_text(cpc_text(heat_content(world)))
    with pytest.raises(BadInput, match="leave --provisional out"):
        ingest(sqlite_home, [], Hints(), file, provisional=True)
    assert ingest(sqlite_home, [], Hints(), file).heat


def test_any_run_of_the_real_series_passes_and_its_neighbours_do_not(data, ersst, starter):
    file = data / "cpc" / "heat_content_index.txt"
    heat = pd.Series(read_heat(file))
    for record in (ersst, starter[0]):
        nino34 = fit_to_sst.nino34_of(record)
        for length in (60, 90, 120, 240, 458):
            for first in np.arange(0, len(heat) - length + 1, 6):
                assert fit_to_sst.judge(fit_to_sst.measure(heat.iloc[first : first + length].to_dict(), nino34)) == []
    for region in ("130E-80W", "160E-80W"):
        assert "wider region" in fit_to_sst.check(read_table(file, Request(column=region)).values, ersst)[0]
    for index in ("nino34_hadisst_psl.csv", "relative_nino34_ersst_cpc.csv"):
        with pytest.raises(BadInput, match="index of SST"):
            fit_to_sst.check(read_heat(data / "indices" / index), ersst)
