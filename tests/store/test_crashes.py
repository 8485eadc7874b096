"""SIGKILL and a full disk: the last good forecast still serves, the next run completes, and no debris is left."""

import shutil
import subprocess
from contextlib import ExitStack
from functools import partial

import pytest

from ensocast.common.terms import Hints
from ensocast.errors import StoreFailed
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import artifacts, catalog
from ensocast.store.home import Home
from tests.support.crash import crash, crash_points, with_files_limited_to
from tests.support.homes import contents, forecast, issued, status, where
from tests.support.processes import environment, finish, run
from tests.support.synthetic import met_office_bytes


def assert_no_debris(home):
    with home.read() as connection:
        listed = sorted(artifact.id for artifact in catalog.all_artifacts(connection))
    assert sorted(path.name for path in home.models.iterdir()) == listed
    assert not home.scratch.exists()


@pytest.fixture
def update_file(world, tmp_path):
    (path := tmp_path / "update.nc.gz").write_bytes(met_office_bytes(world.sel(time=slice("2001-01", "2001-02"))))
    return path


@pytest.mark.parametrize("command", ["ingest", "train"])
def test_sigkill_before_each_kind_of_write(command, backend, open_home, update_file, tmp_path):
    arguments = [command, update_file]
    with open_home(tmp_path / "rehearsal", backend) as rehearsal:
        points = crash_points(where(rehearsal), *arguments)
    for point in points:
        with open_home(tmp_path / f"home{point}", backend) as home:
            rows, active, _ = contents(home)
            crash(where(home), point, *arguments)
            if forecast(home).init == "2000-12":
                assert contents(home)[:2] == (rows, active)
            ingest(home, [update_file], Hints())
            assert (forecast(home).init, set(issued(home).values())) == ("2001-02", {1})
            assert_no_debris(home)


def test_sigkill_while_a_new_database_is_made(backend, request, tmp_path):
    def fresh(name):
        url = request.getfixturevalue("postgres").new_database() if backend == "postgres" else None
        return {"home": tmp_path / name, "database_url": url}

    settings = fresh("home")
    writes = crash(fresh("rehearsal"), 0, "update").splitlines()[-1].split()
    for point in (1, writes.index("commit") // 2, writes.index("commit") + 1):
        crash(settings, point, "update")
    with Home(Settings(**settings)) as home:
        assert not status(home).ready
        assert all(rows == [] for rows in contents(home)[0].values())


def test_a_killed_pass_is_counted_as_interrupted(sqlite_home, open_home, tmp_path):
    crash(where(sqlite_home), crash_points(where(open_home(tmp_path / "rehearsal")), "update")[-1], "update")
    assert (status(sqlite_home).checking, status(sqlite_home).last_check.outcome) == (False, "interrupted")
    run(sqlite_home.settings.home, "update")
    assert status(sqlite_home).last_check.outcome != "interrupted"


@pytest.mark.parametrize(("command", "limit"), [("ingest", 1000), ("ingest", 60_000), ("train", 60_000)])
def test_writes_that_the_system_refuses(command, limit, sqlite_home, update_file):
    before = contents(sqlite_home)
    sqlite_home.engine.dispose()
    result = finish([command, update_file], environment(**where(sqlite_home)), partial(with_files_limited_to, limit))
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1), result.stderr
    assert "free disk space" in result.stderr
    assert contents(sqlite_home) == before
    assert ingest(sqlite_home, [update_file], Hints()).changed
    assert_no_debris(sqlite_home)


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = shutil.which("mount")
    if (
        not mount
        or subprocess.run([mount, "-t", "tmpfs", "-o", "size=40m", "tmpfs", disk], capture_output=True).returncode
    ):
        pytest.skip("this user may not mount a small file system")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_disk_that_is_really_full(small_disk, open_home, update_file):
    with open_home(small_disk / "home") as home:
        before, ballast = contents(home), small_disk / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - 300_000))
        assert "No space left" in run(home.settings.home, "train", update_file, ok=False).stderr
        assert contents(home) == before
        assert "2000-12" in run(home.settings.home, "forecast").stdout
        ballast.unlink()
        assert train(home, [update_file], Hints(), Plan()).issued
        assert_no_debris(home)


def test_a_writer_that_lost_its_lock_neither_commits_nor_sweeps(postgres, open_home, tmp_path, monkeypatch):
    home, write = open_home(tmp_path / "home", "postgres"), artifacts.write
    before = contents(home)
    with Home(home.settings) as second, ExitStack() as stack:

        def write_and_be_overtaken(*arguments):
            checksum = write(*arguments)
            postgres.stop()
            postgres.start()
            stack.enter_context(second.sole_writer())
            (second.scratch / "download").touch()
            return checksum

        monkeypatch.setattr(artifacts, "write", write_and_be_overtaken)
        with pytest.raises(StoreFailed, match="lock was lost"):
            train(home, [], Hints(), Plan())
        assert (second.scratch / "download").exists()
    assert contents(home) == before
