"""A source is an ordered list of places: when a check moves on to the next, and what it then finds."""

import gzip
import zlib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import time_machine

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, DownloadFailed, EnsocastError
from ensocast.operations.checking.editions import compare_editions
from ensocast.operations.train import Plan, train
from ensocast.operations.updating import places
from ensocast.operations.updating.download import open_client
from ensocast.operations.updating.fetching import Folder, _read_index
from ensocast.operations.updating.update import update
from ensocast.store.inputs.editions import Edition
from tests.support.homes import forecast, status
from tests.support.publisher import BRIDGE, FULL, HEAT, SMALL, serving
from tests.support.synthetic import as_ersst, cpc_text, fresher, heat_content, met_office_bytes, ocean, save

ON_TIME = datetime(2001, 3, 20, tzinfo=UTC)  # when January 2001 is HadISST's newest month


@pytest.mark.parametrize("fault", [404, 403, 503, "html", "cut", "garbage", "frozen"])
def test_any_failure_of_the_update_file_leads_to_the_full_one(fault, online, publisher, publish):
    home = online(download_attempts=1)
    publish(FULL, "1981", "2001-01")
    publish(SMALL, "2000-01", "2000-12")
    if fault == "garbage":
        publisher.files[SMALL] = b"garbage"
    elif fault != "frozen":
        publisher.faults[SMALL] = [fault] * 9
    with time_machine.travel(ON_TIME):
        assert update(home)[0] == "updated"
    assert (forecast(home).init, status(home).sources["sst"].place) == ("2001-01", publisher.url + FULL)


def test_while_the_update_file_is_on_time_the_full_one_is_fetched_once_a_month(online, publisher, publish):
    home = online()
    publish(FULL, "1981", "2001-01")
    publish(SMALL, "2001-01", "2001-01")
    for days in (0, 1, 10):
        with time_machine.travel(ON_TIME + timedelta(days=days)):
            update(home)
    assert publisher.statuses(FULL) == []
    publish(SMALL, "2001-01", "2001-02")
    for days in (31, 32):
        with time_machine.travel(ON_TIME + timedelta(days=days)):
            update(home)
    assert (publisher.statuses(FULL), status(home).sources["sst"].place) == ([200, 304], publisher.url + SMALL)


@pytest.mark.parametrize(
    ("last", "today", "expected"),
    [("2001-01", "2001-04-09", False), ("2001-01", "2001-04-12", True), ("2001-02", "2001-04-12", False)],
)
def test_when_a_month_of_hadisst_is_overdue(last, today, expected):
    assert places.is_overdue("hadisst", parse_month(last), datetime.fromisoformat(today)) is expected


def test_the_publishers_own_mirrors_are_tried_in_order(online, world, months, monkeypatch):
    home = online(empty=True, source_url=None, heat="off", download_attempts=1)
    train(home, months("1981", "2000", as_ersst(6)), Hints(), Plan())
    with serving() as down, serving() as mirror:
        first, second, *_ = places.SOURCES["ersst-v6"].places
        on_loopback = (first._replace(folder=down.url), second._replace(folder=mirror.url))
        monkeypatch.setitem(places.SOURCES, "ersst-v6", places.Publication(1, on_loopback))
        down.faults[BRIDGE] = [502] * 9
        mirror.files[BRIDGE] = met_office_bytes(as_ersst(6)(world.sel(time=slice("2001-01"))))
        assert [update(home)[0] for _ in range(2)] == ["updated", "unchanged"]
        assert status(home).sources["sst"].place == mirror.url + BRIDGE
        mirror.faults[BRIDGE] = [500] * 9
        with pytest.raises(DownloadFailed, match=r"502.*The next place did not help.*500"):
            update(home)


@pytest.mark.parametrize("one_file", ["502", "frozen", "web page"])
def test_the_bridge_moves_on_to_the_monthly_files(one_file, online, world, publisher, publish):
    home = online(bridge_url=publisher.url, download_attempts=1)
    other = fresher(world).sel(time=slice("1998-10", "2001-02"))
    publish(SMALL, "2000-01", "2000-12")
    publisher.files[BRIDGE] = met_office_bytes(other.sel(time=slice("2000-12")))
    publisher.faults[BRIDGE] = {"502": [502] * 9, "web page": ["html"] * 9}.get(one_file, [])
    for step, month in enumerate(other.time.dt.strftime("%Y%m").values):
        publisher.files[f"ersst.v6.{month}.nc"] = met_office_bytes(other.isel(time=[step]))
    update(home)
    update(home)
    assert forecast(home, provisional=True).init == "2001-02"
    assert status(home).sources["bridge"].place == f"{publisher.url}ersst.v6.*"


def as_text(dataset):
    """Write a 1° dataset of the tropics as the Met Office's text files have it, with sea ice everywhere else."""
    spellings = np.array([b"%6d" % value for value in (*range(4000), -32768)])  # so that −1 stands for land
    ice = (b" -1000" * 360 + b"\n") * (90 - dataset.latitude.size // 2)
    months = []
    for time, field in zip(dataset.time.to_index(), dataset.sst.values, strict=True):
        header = f"{1:6d}{time.month:6d}{time.year:6d}   180 rows    360 columns\n".encode()
        rows = spellings[np.nan_to_num(np.round(100 * field), nan=-1).astype(int)]
        months.append(header + ice + b"".join(row.tobytes() + b"\n" for row in rows) + ice)
    return gzip.compress(b"".join(months), 0)


def test_hadissts_text_files_begin_and_carry_on_a_record_when_the_others_are_gone(online, publisher):
    world = ocean("1991-01", 22, step=(1, 1), reach=34.5, modes=10)
    home = online(empty=True)
    publisher.files["HadISST1_SST_1991-2003.txt.gz"] = as_text(world.sel(time=slice("2003")))
    for year in range(2004, 2011):
        publisher.files[f"HadISST1_SST_{year}.txt.gz"] = as_text(world.sel(time=str(year)))
    publisher.files["HadISST1_SST_update.txt.gz"] = as_text(world.sel(time=slice("2011-01", "2011-02")))
    update(home)
    assert (forecast(home).artifact.trained_until, forecast(home).init) == ("2010-12", "2011-02")

    publisher.files["HadISST1_SST_2011.txt.gz"] = as_text(world.sel(time="2011"))  # and the update file has restarted
    publisher.files["HadISST1_SST_update.txt.gz"] = as_text(world.sel(time=["2012-01-16"]))
    update(home)
    assert (forecast(home).init, forecast(home).data.product) == ("2012-01", "hadisst")


def test_a_record_is_not_begun_on_the_months_before_a_bad_file(online, world, publisher):
    home = online(empty=True, source="ersst-v6")
    for step, month in enumerate(world.time.dt.strftime("%Y%m").values[:4]):
        publisher.files[f"ersst.v6.{month}.nc"] = met_office_bytes(as_ersst(6)(world.isel(time=[step])))
    publisher.files["ersst.v6.198103.nc"] = b"CDF\x01"
    with pytest.raises(BadInput, match=r"198103\.nc: it is a cut-off"):
        update(home)


def raw_deflate(content):
    compressor = zlib.compressobj(wbits=-15)
    return compressor.compress(content) + compressor.flush()


@pytest.mark.parametrize(
    ("encoding", "encode"),
    [
        ("gzip", gzip.compress),
        ("x-gzip", lambda content: gzip.compress(content[:99]) + gzip.compress(content[99:])),
        ("deflate", zlib.compress),
        ("deflate", raw_deflate),
        ("deflate, gzip", lambda content: gzip.compress(zlib.compress(content))),
        ("gzip", lambda content: content),
    ],
)
def test_a_content_encoding_is_undone_for_every_file(encoding, encode, online, world, publisher, tmp_path):
    home = online(heat_url=publisher.url)
    publisher.headers["Content-Encoding"] = encoding
    publisher.files[SMALL] = encode(save(world.sel(time=["2001-01-16"]), tmp_path / "month.nc").read_bytes())
    publisher.files[HEAT] = encode(cpc_text(heat_content(world)[:"2001-02"]).encode())
    update(home)
    assert (forecast(home).init, status(home).sources["heat"].last_month) == ("2001-01", "2001-02")


@pytest.mark.parametrize(
    ("body", "cause"),
    [(gzip.compress(b"x" * 9999)[:-9], "cut off"), (gzip.compress(bytes(10**6 + 1)) * 100, "limit")],
    ids=["cut", "huge"],
)
def test_a_content_encoding_that_is_cut_off_or_huge_is_refused(body, cause, online, publisher):
    publisher.headers["Content-Encoding"] = "gzip"
    publisher.files[SMALL] = body
    with pytest.raises(EnsocastError, match=cause):
        update(online(download_attempts=1))


@pytest.mark.parametrize(
    "entry",
    [
        '<a href="{name}">{name}</a>  {date}  164K\n',
        '<tr>\n<td><a href="{name}">{name}</a></td>\n<td align="right">{date}</td>\n<td>164K</td>\n</tr>\n',
        "<TR><TD><A HREF='./{name}'>link</A></TD>\r\n<TD>{date}</TD><TD>164K</TD></TR>",
    ],
)
def test_an_index_gives_each_files_date_wherever_it_stands(entry, online, publisher):
    dates = {"ersst.v6.200101.nc": "2001-02-03 10:38", "ersst.v6.200102.nc": "2001-03-03 11:00"}
    publisher.index_page = "".join(entry.format(name=name, date=date) for name, date in dates.items()).encode()
    home = online()
    with home.sole_writer(), open_client() as client:
        index = _read_index(Folder(home, client, publisher.url), "ersst.v6.")
    assert [f"{date} 164K" in listed for date, listed in zip(dates.values(), index.values(), strict=True)] == [True] * 2


@pytest.mark.parametrize(
    ("new", "stored", "seen_before", "expected"),
    [
        (Edition(11, 1, "full"), Edition(10, 2, "small"), False, "newer"),
        (Edition(11, 2, "full"), Edition(10, 1, "small"), True, "newer"),
        (Edition(9, 2, "full"), Edition(10, 1, "full"), True, "older"),
        (Edition(10, 2, "small"), Edition(10, 1, "small"), True, "newer"),
        (Edition(10, None, "small"), Edition(10, None, "small"), True, "newer"),
        (Edition(10, 1, "small"), Edition(10, 2, "small"), True, "doubtful"),
        (Edition(10, None, "small"), Edition(10, None, "full"), True, "newer"),
        (Edition(10, 2, "full"), Edition(10, 1, "small"), True, "older"),
        (Edition(10, 2, "full"), Edition(10, 1, "small"), False, "newer"),
        (Edition(10, None, "full"), Edition(10, None, "small"), False, "older"),
        (Edition(10, 2, "small"), Edition(10), True, "older"),  # a user's own correction stands
        (Edition(None, None, "monthly"), Edition(10), False, "newer"),
    ],
)
def test_which_edition_is_newer(new, stored, seen_before, expected):
    assert compare_editions(new, stored, seen_before) == expected
