"""A backup never destroys a better one, and leaves nothing behind."""

import os
import shutil
import signal
from functools import partial

import pytest

from ensocast.cli import main
from ensocast.common.terms import Hints
from ensocast.errors import BadInput, StoreFailed
from ensocast.operations.backup import backup, restore
from ensocast.operations.intake import ingest
from ensocast.operations.models import activate
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import archive, tables
from ensocast.store.home import Home
from tests.support.homes import forecast
from tests.support.processes import environment, finish, run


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
