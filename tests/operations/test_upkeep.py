"""status, backup and restore, prune, and train --like, through the command."""

import gzip
import io
import json
import tarfile

import pytest

from ensocast.common.terms import Hints, Recipe
from ensocast.errors import BadInput
from ensocast.model.artifact import format
from ensocast.operations.backup import backup, restore
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import archive, catalog, database
from ensocast.store.home import Home
from tests.support.homes import contents, forecast, issued, status
from tests.support.processes import run


def test_status_needs_no_server_and_fails_without_a_forecast(sqlite_home, open_home, tmp_path):
    home = sqlite_home.settings.home
    assert json.loads(run(home, "status", "--format", "json").stdout) == status(sqlite_home).model_dump(mode="json")
    assert forecast(sqlite_home).artifact.id in run(home, "status").stdout
    assert "no forecast" in run(open_home(tmp_path / "empty", empty=True).settings.home, "status", ok=False).stdout


def test_a_home_moves_to_postgresql_and_back_and_goes_on_working(sqlite_home, postgres, months, tmp_path):
    there, back = {"home": tmp_path / "there", "database_url": postgres.new_database()}, {"home": tmp_path / "back"}
    run(sqlite_home.settings.home, "backup", file := tmp_path / "backup.tar.gz")
    run(there["home"], "restore", file, database_url=there["database_url"])
    with Home(Settings(**there)) as moved:
        assert contents(moved) == contents(sqlite_home)
        ingest(moved, months("2001-01"), Hints())
        train(moved, months("1981", "2000"), Hints(product="second"), Plan(activate=False))  # takes the next id
        backup(moved, file)
        restore(Settings(**back), file)
        with Home(Settings(**back)) as returned:
            assert contents(returned) == contents(moved)
            assert ingest(returned, months("2001-02"), Hints()).issued


def test_a_backup_holds_one_moment_while_another_process_writes(home, months, tmp_path, monkeypatch):
    before, copy_rows = contents(home), database.copy_rows

    def copy_while_writing(source, target):
        catalog.active(source)  # the snapshot has begun
        with Home(home.settings) as writer:
            train(writer, months("2001-01", "2001-02"), Hints(), Plan())
        return copy_rows(source, target)

    with monkeypatch.context() as patch:
        patch.setattr("ensocast.operations.backup.copy_rows", copy_while_writing)
        assert backup(home, tmp_path / "backup") == []
    restore(settings := Settings(home=tmp_path / "new"), tmp_path / "backup")
    with Home(settings) as restored:
        assert contents(restored) == before != contents(home)


@pytest.fixture(scope="module")
def good(trained, tmp_path_factory):
    backup(trained, path := tmp_path_factory.mktemp("backup") / "good.tar.gz")
    return path


def repacked(raw, change=lambda name, content: content, extra=None):
    with tarfile.open(fileobj=io.BytesIO(raw)) as old, tarfile.open(fileobj=(new := io.BytesIO()), mode="w") as tar:
        for member in old:
            if (content := change(member.name, old.extractfile(member).read())) is not None:
                member.size = len(content)
                tar.addfile(member, io.BytesIO(content))
        if extra:
            tar.addfile(extra)
    return new.getvalue()


def link(name):
    entry = tarfile.TarInfo(name)
    entry.type, entry.linkname = tarfile.SYMTYPE, "../../outside"
    return entry


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda raw: raw[: len(raw) // 2], "cut off"),
        (lambda raw: raw[:-3], "cut off"),
        (lambda raw: raw[:-6] + bytes([raw[-6] ^ 1]) + raw[-5:], "damaged"),
        (lambda raw: gzip.compress(b"month,value"), "not a backup"),
        (lambda raw: repacked(raw, lambda name, content: content + b" " * name.endswith("months.npy")), "altered"),
        (lambda raw: repacked(raw, lambda name, content: None if name.endswith("sea.npy") else content), "altered"),
        (lambda raw: repacked(raw, extra=tarfile.TarInfo("models_store/a/b")), "altered"),
        (lambda raw: repacked(raw, extra=tarfile.TarInfo("models_store/../../outside")), "outside a home"),
        (lambda raw: repacked(raw, extra=link("models_store/a/b")), "a link"),
    ],
)
def test_a_bad_archive_is_refused_and_nothing_is_made(damage, cause, good, tmp_path):
    (bad := tmp_path / "bad").write_bytes(damage(good.read_bytes()))
    with pytest.raises(BadInput, match=cause):
        restore(Settings(home=tmp_path / "home"), bad)
    assert list(tmp_path.iterdir()) == [bad]


def test_an_archive_has_a_limit_of_size(good, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    with pytest.raises(BadInput, match="beyond the limit"):
        restore(Settings(home=tmp_path), good)


def test_nothing_that_is_there_is_overwritten(home, good, tmp_path):
    before = contents(home)
    for folder in (home.settings.home, tmp_path / "replica"):
        with pytest.raises(BadInput, match="not empty"):
            restore(Settings(home=folder, database_url=home.engine.url.render_as_string(False)), good)
    with pytest.raises(BadInput, match="not an earlier backup"):
        backup(home, next(home.models.glob("*/manifest.json")))
    assert contents(home) == before


def test_pruning_keeps_the_active_the_newest_and_every_forecast(sqlite_home, tmp_path):
    home, first = sqlite_home.settings.home, forecast(sqlite_home)
    names = [first.artifact.id] + [train(sqlite_home, [], Hints(), Plan()).trained[0] for _ in range(3)]
    before = contents(sqlite_home)
    assert (names[0] in run(home, "models", "prune", "--dry-run").stdout, contents(sqlite_home)) == (True, before)
    run(home, "models", "activate", names[1])
    run(home, "models", "prune", "--keep", 1)
    assert contents(sqlite_home)[2] == [names[1], names[3]]
    assert (forecast(sqlite_home, "2000-12", 1), issued(sqlite_home)) == (first, {"2000-12": 5})
    assert "was pruned" in run(home, "models", "activate", names[0], ok=False).stderr
    assert (run(home, "models", "prune").stdout, backup(sqlite_home, tmp_path / "backup")) == (
        "Nothing to prune.\n",
        [],
    )


def test_pruning_finishes_a_removal_that_was_stopped(sqlite_home):
    first = forecast(sqlite_home).artifact.id
    second = train(sqlite_home, [], Hints(), Plan()).trained
    with sqlite_home.write() as connection:
        catalog.mark_pruned(connection, [first])
    run(sqlite_home.settings.home, "models", "prune")
    assert contents(sqlite_home)[2] == second


def test_the_advice_for_a_pruned_artifact_trains_on_its_own_record(sqlite_home, months):
    home = sqlite_home.settings.home
    first = forecast(sqlite_home).artifact.id
    train(sqlite_home, months("1981", "2000"), Hints(product="mine"), Plan())
    run(home, "models", "prune", "--keep", 0)
    advice = run(home, "models", "activate", first, ok=False).stderr.split("`")[1]
    run(home, *advice.split()[1:])
    assert forecast(sqlite_home).data.product == "hadisst"


def test_train_like_starts_from_an_artifacts_flags_and_typed_ones_win(sqlite_home):
    flags = Recipe(base=(1985, 1995), delays=6, bandwidth=2, basis_size=10, eofs=7)
    train(sqlite_home, [], Hints(), Plan(flags))
    run(sqlite_home.settings.home, "train", "--like", "active", "--delays", 12, "--lim-lag", 3)
    recipe = format.read(sqlite_home.models / forecast(sqlite_home).artifact.id).recipe
    assert recipe == Recipe(base=(1985, 1995), delays=12, bandwidth=2, basis_size=10, eofs=7, lim_lag=3)
