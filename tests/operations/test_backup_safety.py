"""A backup never destroys a better one, and leaves nothing behind."""

import os
import shutil
import signal
from functools import partial

import pytest

from ensocast.cli import main
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, EnsocastError, StoreFailed
from ensocast.operations.backup import backup, restore
from ensocast.operations.intake import ingest
from ensocast.operations.models import activate, prune
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import archive, tables
from ensocast.store.home import Home
from tests.support.homes import forecast
from tests.support.processes import environment, finish, run, service


@pytest.fixture
def target(sqlite_home, tmp_path):
    """A good backup of the home, alone in its folder."""
    (tmp_path / "backups").mkdir()
    backup(sqlite_home, path := tmp_path / "backups" / "nightly.tar.gz")
    return path


def test_a_damaged_active_artifact_fails_the_backup_and_the_advice_works(sqlite_home, target, tmp_path):
    home = sqlite_home.settings.home
    good = target.read_bytes()
    next(sqlite_home.models.glob("*/*.npy")).write_bytes(b"")
    message = run(home, "backup", target, ok=False).stderr
    assert "ensocast backup NEW_FILE --salvage" in message and "ensocast train --like active" in message
    assert "Name a new file" in run(home, "backup", target, "--salvage", ok=False).stderr
    assert target.read_bytes() == good

    assert "left out" in run(home, "backup", tmp_path / "rest.tar.gz", "--salvage").stderr
    run(tmp_path / "rescued", "restore", tmp_path / "rest.tar.gz")
    assert "2000-12" in run(tmp_path / "rescued", "forecast").stdout
    run(home, "train", "--like", "active")
    run(home, "backup", target)


def test_corrupt_sst_fails_the_backup(sqlite_home, target):
    good = target.read_bytes()
    with sqlite_home.write() as connection:
        connection.execute(tables.fields.update().filter_by(month=12 * 1990).values(data=b"x"))
    with pytest.raises(StoreFailed, match=r"1990-01 is corrupt.*--salvage"):
        backup(sqlite_home, target)
    assert target.read_bytes() == good


def test_a_lost_inactive_artifact_is_carried_over_from_the_earlier_backup(sqlite_home, target, tmp_path):
    first = forecast(sqlite_home).artifact.id
    train(sqlite_home, [], Hints(), Plan())
    shutil.rmtree(sqlite_home.models / first)
    assert "left out" in backup(sqlite_home, tmp_path / "fresh.tar.gz")[0]
    assert "earlier backup's copy" in backup(sqlite_home, target)[0]
    restore(settings := Settings(home=tmp_path / "restored"), target)
    with Home(settings) as restored:
        assert activate(restored, first).issued


def test_a_new_home_does_not_replace_the_backup_of_the_one_that_was_lost(open_home, months, target, tmp_path):
    new = open_home(tmp_path / "new", empty=True)
    train(new, months("1981", "2000"), Hints(), Plan())
    with pytest.raises(BadInput, match="backup of another home"):
        backup(new, target)


@pytest.mark.parametrize("lost", ["a month", "an artifact"])
def test_a_home_restored_from_an_older_backup_does_not_replace_a_newer_one(lost, sqlite_home, months, target, tmp_path):
    restore(settings := Settings(home=tmp_path / "restored"), target)
    if lost == "a month":
        ingest(sqlite_home, months("2001-01"), Hints())
    else:
        train(sqlite_home, [], Hints(), Plan())
    backup(sqlite_home, target)
    with Home(settings) as restored:
        if lost == "an artifact":  # so that it has as many rows as the backup
            train(restored, [], Hints(), Plan())
        with pytest.raises(BadInput, match="that this home lacks"):
            backup(restored, target)


def test_a_restored_home_that_has_caught_up_does_not_replace_what_was_really_issued(
    sqlite_home, months, target, tmp_path
):
    restore(settings := Settings(home=tmp_path / "restored"), target)
    ingest(
        sqlite_home,
        months("2001-01", alter=lambda month: month.assign(sst=month.sst.copy(data=month.sst + 0.3))),
        Hints(),
    )
    backup(sqlite_home, target)
    with Home(settings) as restored:
        ingest(restored, months("2001-01", "2001-02"), Hints())
        with pytest.raises(BadInput, match="holds months and forecasts that this home lacks"):
            backup(restored, target)


def add_series(home, folder, name, scale):
    (folder / "rain.csv").write_text(
        "year,rain\n" + "".join(f"{year},{scale * (year % 7)}\n" for year in range(1960, 2001))
    )
    run(home.settings.home, "impacts", "add", name, folder / "rain.csv", "--season", "JFM")


def test_what_was_removed_on_purpose_stops_no_backup_but_what_was_lost_does(sqlite_home, months, target, tmp_path):
    for name in ("Replaced", "Removed"):
        add_series(sqlite_home, tmp_path, name, 1)
    ingest(sqlite_home, months("2001-01"), Hints())
    backup(sqlite_home, target)
    restore(settings := Settings(home=tmp_path / "restored"), target)

    add_series(sqlite_home, tmp_path, "Replaced", 2)
    run(sqlite_home.settings.home, "impacts", "remove", "Removed")
    assert backup(sqlite_home, target) == []
    with Home(settings) as restored, pytest.raises(BadInput, match="holds users' series"):
        backup(restored, target)

    ingest(
        sqlite_home,
        months("2001-01", alter=lambda month: month.assign(sst=month.sst.copy(data=month.sst + 0.1))),
        Hints(),
    )
    train(sqlite_home, [], Hints(), Plan())
    assert prune(sqlite_home, keep=0)
    assert backup(sqlite_home, target) == []


@pytest.mark.parametrize(
    ("statement", "can_be_seen_alone"),
    [
        ("UPDATE extracts SET data = substr(data, 1, 300)", True),
        ("UPDATE issues SET anomaly_map = x'00'", True),
        ("UPDATE records SET grid = substr(grid, 1, 30)", True),
        ("UPDATE forecasts SET body = substr(body, 1, 50)", True),
        ("UPDATE artifacts SET summary = '{'", True),
        ("UPDATE forecasts SET body = replace(body, '1', '2')", False),
        ("UPDATE means SET sst = sst + 1 WHERE month = 12 * 1990", False),
        ("DELETE FROM extracts WHERE name = 'maps'", False),
    ],
)
def test_damage_anywhere_keeps_the_earlier_archive(sqlite_home, target, tmp_path, statement, can_be_seen_alone):
    good = target.read_bytes()
    with sqlite_home.write() as connection:
        connection.exec_driver_sql(statement)
    with pytest.raises(EnsocastError, match="corrupt" if can_be_seen_alone else "in another form"):
        backup(sqlite_home, target)
    assert target.read_bytes() == good
    if can_be_seen_alone:
        assert "corrupt" in backup(sqlite_home, tmp_path / "rest.tar.gz", salvage=True)[0]


def test_a_link_is_written_through_and_the_permissions_stay(sqlite_home, target, tmp_path):
    target.write_bytes(target.read_bytes()[:-500])
    target.chmod(0o640)
    (link := tmp_path / "link.tar.gz").symlink_to(target)
    assert "could not have been restored" in backup(sqlite_home, link)[0]
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o640)
    restore(Settings(home=tmp_path / "restored"), target)


def test_a_home_is_served_and_backed_up_though_sqlite_cannot_make_its_shared_file(sqlite_home, tmp_path):
    """That is what fails on a full disk when nothing has the database open. SQLite refuses a link in its place too."""
    home = sqlite_home.settings.home
    sqlite_home.engine.dispose()
    (home / "data" / "ensocast.db-shm").symlink_to(tmp_path / "no such folder" / "file")
    assert "disk space" in run(home, "train", ok=False).stderr
    run(home, "backup", tmp_path / "elsewhere.tar.gz")
    with service(home) as api:
        assert api.get("/v1/forecasts/latest").json()["init"] == "2000-12"


def signalled_while_writing(number):
    write = archive.write
    archive.write = lambda *arguments: (write(*arguments), os.kill(os.getpid(), number))
    main()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_backup_leaves_nothing_or_the_next_one_clears_it(number, sqlite_home, target):
    home = sqlite_home.settings.home
    stopped = finish(
        ["backup", target.with_name("monday.tar.gz")], environment(home), partial(signalled_while_writing, number)
    )
    assert stopped.returncode != 0
    if number == signal.SIGKILL:
        assert len(list(target.parent.iterdir())) == 2
        backup(sqlite_home, target)
    assert list(target.parent.iterdir()) == [target]
