"""Two years of checks from the first start on, against publishers that go wrong at random and then come right again.

Several files go wrong at once, for some days or for months. Meanwhile the clock may be wrong, a user may train a trial,
and the home may be lost and restored from an older backup. After each recovery the service must serve what its artifact
gives from the data of a twin that saw no faults. Three seeds run by default. For 300 others, set
TESTS_REPLAY_SEEDS=4-303.
"""

import gzip
import hashlib
import os
import pickle
import random
from collections import OrderedDict
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache

import numpy as np
import pytest
import sqlalchemy as sa
import time_machine
import xarray as xr

from ensocast.common.months import format_month, month_of, this_month
from ensocast.common.terms import Hints
from ensocast.errors import EnsocastError
from ensocast.heat import reading as heat_table
from ensocast.model import bridging
from ensocast.model.forecasting import run_model
from ensocast.operations import drafts
from ensocast.operations.backup import backup, restore
from ensocast.operations.train import Plan, train
from ensocast.operations.updating.update import update
from ensocast.settings import Settings
from ensocast.sst.gridded.files import FileReader
from ensocast.store import artifacts, catalog, forecasts, tables
from ensocast.store.home import Home
from ensocast.store.inputs import bridges, heat, records
from tests.support.publisher import BRIDGE, FULL, HEAT, SMALL, serving
from tests.support.synthetic import as_ersst, cpc_text, heat_content, met_office_bytes, ocean

pytestmark = [] if "TESTS_REPLAY_SEEDS" in os.environ else [pytest.mark.xdist_group("replay")]  # to share the twin

FIRST_SEED, LAST_SEED = map(int, os.environ.get("TESTS_REPLAY_SEEDS", "0-0").split("-"))
# By default, 98 takes a wrong value while the clock is ahead, and 51 meets a shorter file that is later dated anew.
SEEDS = range(FIRST_SEED, LAST_SEED + 1) if "TESTS_REPLAY_SEEDS" in os.environ else (0, 51, 98)
FIRST = month_of(1981, 1)
FIRST_LAST = month_of(2001, 6)  # HadISST's last month at the first start
STEPS = 24  # months
MONTHLY = "the bridge's newest monthly file"  # its second place
FILES = (SMALL, FULL, BRIDGE, MONTHLY, HEAT)
CLOCK_ERRORS = [timedelta(days=days) for days in (-11_000, -40, -0.1, 0.1, 70, 30_000)]
WORLD = ocean(years=23, step=(10, 20))


def date_of(step, day=0):
    year, month = divmod(FIRST_LAST + step + 2, 12)
    return datetime(year, month + 1, 12, 6, tzinfo=UTC) + timedelta(days=day)


def moved(content, month, amount):
    """Return a dataset or a heat series with one month moved by so many °C."""
    if isinstance(content, xr.Dataset):
        content = content.copy(deep=True)
        content.sst.values[content.time.values.astype("datetime64[M]") == np.datetime64(format_month(month))] += amount
        return content
    return (content + amount * (content.index.strftime("%Y-%m") == format_month(month))).round(2)


def between(dataset, first, last):
    return dataset.isel(time=slice(first - FIRST, last - FIRST + 1))


@cache
def published(step):
    """Return what each file rightly holds in one month. Recent months are revised, and the heat content is rebased."""
    last = FIRST_LAST + step
    world = WORLD
    for revised_at in range(3, step + 1, 5):
        world = moved(world, FIRST_LAST + revised_at - 1, 0.05)
    noise = np.random.default_rng(1).normal(0, 0.04, (WORLD.time.size, 1, 1))
    ersst = as_ersst(6)(WORLD.assign(sst=(WORLD.sst + 0.3 + noise).astype("float32").assign_attrs(units="C")))
    bridge = moved(between(ersst, FIRST_LAST - 70, last + 1), last + 1, 0.03)  # its newest month is rewritten later
    return {
        SMALL: between(world, last - last % 12, last),  # it restarts each January
        FULL: between(world, FIRST, last),
        BRIDGE: bridge,
        MONTHLY: bridge.isel(time=[-1]),
        HEAT: (heat_content(WORLD)[: format_month(last + 1)] - 0.3 * (step >= 15)).round(2),
    }


def encoded(content):
    return met_office_bytes(content, 1) if isinstance(content, xr.Dataset) else cpc_text(content).encode()


@cache
def right_bytes(step, name):
    return encoded(published(step)[name])


def name_on_server(name, step):
    month = format_month(FIRST_LAST + step + 1).replace("-", "")
    return f"ersst.v6.{month}.nc" if name == MONTHLY else name


@cache
def rewritten_monthly_file(step):
    return encoded(published(step)[BRIDGE].isel(time=[-2]))


def put_right(server, step, date):
    server.faults.clear()
    files = {name_on_server(name, step): right_bytes(step, name) for name in FILES}
    files[name_on_server(MONTHLY, step - 1)] = rewritten_monthly_file(step)
    server.files |= files
    server.dates |= dict.fromkeys(files, date.timestamp())


@dataclass
class Fault:
    """One way in which one file is wrong, for as long as it lasts."""

    name: str
    way: str | int
    stale_step: int = 0  # the month whose file is served
    months: tuple[int, ...] = ()  # that are moved
    amount: float = 0  # °C


def draw_fault(name, step, draw):
    ways = [503, 404, "html", "cut", "empty", "stale", "last month", "earlier month", "slight", "several months"]
    own_ways = {HEAT: ["future", "stray", "other series", "gzipped", *["extra rows"] * 3], BRIDGE: ["extra rows"]}
    way = draw.choice(ways + own_ways.get(name, []))
    months_back, amount = {
        "last month": ([0], draw.choice([2, -2, 0.7, 30])),
        "earlier month": ([draw.randint(1, 30)], draw.choice([2, -1.5, 0.4])),
        "slight": ([draw.randint(0, 2)], 0.2),
        "several months": (range(draw.randint(2, 9)), draw.choice([2, 0.3])),
    }.get(way, ([], 0))
    last = FIRST_LAST + step + (name not in (SMALL, FULL))
    stale_step = max(step - draw.randint(1, 3), 0)
    return Fault(name, way, stale_step, tuple(last - back for back in months_back), amount)


def go_wrong(server, fault, step, date):
    """Spoil one of a month's files."""
    right = published(step)[fault.name]
    name = name_on_server(fault.name, step)
    server.dates[name] = date.timestamp()
    if fault.way in (503, 404, "html", "cut"):
        server.faults[name] = [fault.way] * 99
    elif fault.way == "empty":
        server.files[name] = b""
    elif fault.way == "stale":
        server.files[name] = right_bytes(fault.stale_step, fault.name)
        server.dates[name] = date_of(fault.stale_step).timestamp()
    elif fault.way == "gzipped":
        server.files[name] = gzip.compress(server.files[name])
        server.faults[name] = ["encoded"] * 99
    elif fault.way == "future":
        server.files[name] += b"2105   12 .10 .10 .50\n"
    elif fault.way == "stray":  # a second line for the last month
        server.files[name] += f"{right.index[-1]:%Y %m} .10 .10 .50\n".encode()
    elif fault.way == "extra rows" and fault.name == HEAT:  # which pass only as far as the clock has come
        for month in range(FIRST_LAST + step + 2, FIRST_LAST + step + 3 + step % 2):
            server.files[name] += f"{month // 12} {month % 12 + 1} 0 0 0\n".encode()
    elif fault.way == "extra rows":
        server.files[name] = right_bytes(step + 1, BRIDGE)
    elif fault.way == "other series":
        server.files[name] = encoded((0.7 * right.shift(1).bfill() + 0.1).round(2))
    else:
        for month in fault.months:
            right = moved(right, month, fault.amount)
        server.files[name] = encoded(right)


def check(home, date):
    with time_machine.travel(date):
        try:
            return update(home)[1]
        except EnsocastError as error:
            return f"Failed: {error}"


@dataclass
class Stored:
    """All that a home's forecasts are made from."""

    artifact: catalog.StoredArtifact
    record: object
    fresher: object
    heat: dict


def stored_in(home):
    with home.read() as connection:
        artifact = catalog.require_active(connection)
        record = records.get(connection, artifact.record_id)
        fields = records.load(connection, record)
        return Stored(artifact, fields, bridges.load(connection, record), heat.load(connection, record.id))


def served_by(home):
    """Return the init and the blend's Niño 3.4 of the latest forecast, and of the freshest."""
    with home.read() as connection:
        issues = [forecasts.find(connection, None, provisional=provisional) for provisional in (False, True)]
        return [(issue.init, forecasts.body(connection, issue, "blend", "nino34")["values"]) for issue in issues]


def would_serve(model, data):
    bridged = bridging.bridge_record(data.record, data.fresher, model.ocean)
    inits = (data.record.last, bridged.record.last)
    runs = [run_model(model, bridged.record, init, init, data.heat) for init in inits]
    return [(init, run.distribution("blend", "nino34").mean_paths[0]) for init, run in zip(inits, runs, strict=True)]


def open_home(folder, server):
    urls = dict.fromkeys(("source_url", "bridge_url", "heat_url"), server.url)
    return Home(Settings(home=folder, offline=False, download_attempts=1, **urls))


def remembered(function, key_of, size=2000):
    """Return a function that works each answer out once for each key. It keeps the answers that were used last."""
    answers = OrderedDict()

    def once(*arguments):
        key = key_of(*arguments)
        if key not in answers:
            answers[key] = function(*arguments)
        answers.move_to_end(key)
        if len(answers) > size:
            answers.popitem(last=False)
        return answers[key]

    return once


def file_key(path):
    """Say all that reading a file depends on. The month counts because data from the future are refused."""
    return path.name, hashlib.sha256(path.read_bytes()).digest(), this_month()


def values_key(*arguments):
    return hashlib.sha256(pickle.dumps(arguments)).digest()


def without_waiting_for_the_disk(connection, _):
    connection.execute("PRAGMA synchronous = OFF")


@pytest.fixture(scope="module")
def quickly():
    """Leave out what takes long and is not in question here: TLS, the 5,000 paths of each body, and waiting.

    Every seed also reads the same right files and stored months many times, so pure functions remember their answers.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("httpx.create_ssl_context", lambda: False)
        patch.setattr(drafts, "_body", lambda forecast, *_: {"values": forecast.mean_paths[0].tolist()})
        patch.setattr(artifacts, "read", lru_cache(4)(artifacts.read))
        patch.setattr(FileReader, "read", remembered(FileReader.read, lambda _, path: file_key(path), size=300))
        patch.setattr(heat_table, "read_heat", remembered(heat_table.read_heat, file_key))
        patch.setattr(bridging, "bridge_errors", remembered(bridging.bridge_errors, values_key))
        patch.setattr(records, "unpack", lru_cache(5000)(records.unpack))
        patch.setattr(bridges, "unpack", lru_cache(5000)(bridges.unpack))
        patch.setattr(records, "_newest", cache(records._newest))  # which only builds a query
        sa.event.listen(sa.Engine, "connect", without_waiting_for_the_disk)
        yield
        sa.event.remove(sa.Engine, "connect", without_waiting_for_the_disk)


@pytest.fixture(scope="module")
def twin(quickly, tmp_path_factory):
    """What a home that saw no faults stored and served in each month, and how many revisions it ended with."""
    with serving() as server, open_home(tmp_path_factory.mktemp("twin"), server) as home:
        by_step = []
        for step in range(STEPS):
            put_right(server, step, date_of(step))
            assert "ailed" not in check(home, date_of(step))
            by_step.append((stored_in(home), served_by(home)))
        with home.read() as connection:
            revisions = [len(connection.execute(table.select()).all()) for table in (tables.fields, tables.issues)]
    return by_step, revisions


def test_the_twin_follows_the_publishers_without_a_needless_revision(twin):
    by_step, (fields, issues) = twin
    last = FIRST_LAST + STEPS - 1
    revised_months = len(range(3, STEPS, 5))
    assert [[init for init, _ in served] for _, served in by_step] == [[m, m + 1] for m in range(FIRST_LAST, last + 1)]
    assert (fields, issues) == (last - FIRST + 1 + revised_months, STEPS + revised_months)
    assert by_step[-1][0].artifact.summary.reads_heat


@pytest.mark.parametrize("seed", SEEDS)
def test_once_the_publishers_are_right_again_so_is_the_service(seed, twin, tmp_path):
    draw = random.Random(seed)
    story = []
    with serving() as server, ExitStack() as stack:
        home = stack.enter_context(open_home(tmp_path / "first", server))
        archive = tmp_path / "backup.tar.gz"
        backup_step = draw.randrange(1, STEPS)
        restore_step = backup_step + draw.randint(1, 8)
        trial_step = draw.choice([1, 1, 2, STEPS])  # while the heat content may still be away, or never
        server.validator = draw.choice(["ETag", "Last-Modified", "date, later only", None])
        faults = []  # that last from the month before
        for step in range(STEPS):
            if has_trained(home):
                if step == trial_step:
                    with time_machine.travel(date_of(step)):
                        story.append(train(home, [], Hints(), Plan(activate=False)).describe())
                if step == backup_step:
                    backup(home, archive)
                if step == restore_step and archive.exists():
                    restore(Settings(home=tmp_path / "restored"), archive)
                    home = stack.enter_context(open_home(tmp_path / "restored", server))
                    story.append(f"restored to step {backup_step}")

            put_right(server, step, date_of(step))
            if step > 0 and not faults:
                is_faultless = draw.random() < 0.7
                if is_faultless or draw.random() < 0.5:  # in half of the faulty months, the right files are seen first
                    story.append((step, check(home, date_of(step))))
                if is_faultless:
                    continue
            for day in range(1, draw.choice([2, 2, 3, 7])):
                are_new = not faults or draw.random() < 0.2
                if are_new:
                    faults = [draw_fault(name, step, draw) for name in draw.sample(FILES, draw.randint(1, len(FILES)))]
                if are_new or day == 1:
                    put_right(server, step, date_of(step))
                    for fault in faults:
                        go_wrong(server, fault, step, date_of(step, day))
                    story.append(faults)
                clock_error = draw.choice(CLOCK_ERRORS) if draw.random() < 0.25 else timedelta(0)
                story.append((step, clock_error, check(home, date_of(step, day) + clock_error)))
            if step + 1 < STEPS and draw.random() < 0.3:
                continue

            faults = []
            is_put_back = draw.random() < 0.5  # under its old date, as from a backup
            is_dated_later = not is_put_back and server.validator in ("Last-Modified", "date, later only")
            if not is_dated_later and has_bridged_beyond(home, FIRST_LAST + step + 1):
                continue  # Without a later date, the shorter file is just what a stale copy is, so the month stays.
            put_right(server, step, date_of(step, 0 if is_put_back else 8))
            story += [("right", is_put_back, check(home, date_of(step, day))) for day in (8, 9)]
            try:
                assert_as_if_nothing_had_happened(home, *twin[0][step])
            except AssertionError:
                print(server.validator, *story[-20:], sep="\n")
                raise


def has_trained(home):
    with home.read() as connection:
        return catalog.active(connection) is not None


def has_bridged_beyond(home, month):
    with home.read() as connection:
        return (bridges.last_month(connection, 1) or 0) > month


def assert_as_if_nothing_had_happened(home, twins_data, twins_forecasts):
    own = stored_in(home)
    assert own.artifact.summary.reads_heat
    expected = twins_forecasts
    if own.artifact.summary.training_digest != twins_data.artifact.summary.training_digest or (
        own.heat != twins_data.heat or not has_trained_on_right_heat(home, own.artifact)
    ):
        # It had to train on other data than the twin did, so it has another artifact, and perhaps another base period.
        shift = np.median([own.heat[month] - value for month, value in twins_data.heat.items()])
        on_own_base = {month: value + shift for month, value in twins_data.heat.items()}
        expected = would_serve(home.load_model(own.artifact), replace(twins_data, heat=on_own_base))
    for (init, values), (expected_init, expected_values) in zip(served_by(home), expected, strict=True):
        assert format_month(init) == format_month(expected_init)
        np.testing.assert_allclose(values, expected_values, atol=0.002)


def has_trained_on_right_heat(home, artifact):
    with home.read() as connection:
        history = heat.revisions(connection, artifact.record_id)
    return all(len(values) == 1 for month, values in history.items() if month <= FIRST_LAST)
