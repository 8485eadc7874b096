"""Training, ingesting and switching, on both databases."""

import json
import shutil

import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from ensocast.common.months import parse_month
from ensocast.common.terms import MODELS, Hints, Recipe
from ensocast.errors import BadArtifact, Busy, NotFound, StoreFailed
from ensocast.model.artifact.format import FORMAT, MANIFEST
from ensocast.operations.intake import ingest
from ensocast.operations.models import activate
from ensocast.operations.train import Plan, train
from ensocast.store import migrate, tables
from ensocast.store.home import Home
from ensocast.verification.experiment import Experiment, verify
from tests.support.homes import contents, forecast, issued


def warmer(dataset):
    return dataset.assign(sst=dataset.sst + 0.3)


def values(body):
    return [lead.value for lead in body.leads]


def test_migrations_equal_the_table_definitions(open_home, backend, tmp_path):
    with open_home(tmp_path, backend, empty=True).read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    assert ScriptDirectory(str(migrate.scripts_folder())).get_current_head() == migrate.HEAD


def test_a_schema_from_a_newer_release_is_refused(home):
    with home.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreFailed, match="newer release"):
        Home(home.settings)


def test_each_new_month_gets_one_forecast_and_a_repeat_changes_nothing(home, months):
    artifact = forecast(home).artifact
    ingest(home, months("2000-11", "2001-03"), Hints())
    assert issued(home) == {"2001-03": 1, "2001-02": 1, "2001-01": 1, "2000-12": 1}
    assert forecast(home).artifact == artifact
    before = contents(home)
    assert not ingest(home, months("2000-11", "2001-03", lambda d: d.round(2)), Hints()).changed
    assert contents(home) == before


def test_a_revised_month_adds_revisions_and_keeps_the_old_ones(home, months):
    ingest(home, months("2001-01", "2001-03"), Hints())
    first = forecast(home, "2001-02")
    ingest(home, months("2001-02", alter=warmer), Hints())
    assert issued(home) == {"2001-03": 2, "2001-02": 2, "2001-01": 1, "2000-12": 1}
    assert forecast(home, "2001-02", revision=1) == first
    assert forecast(home, "2001-02").observed == pytest.approx(first.observed + 0.3, abs=0.002)
    with pytest.raises(NotFound, match="revisions 1 to 2"):
        forecast(home, "2001-02", revision=3)


def test_a_revision_never_reissues_an_init_that_the_model_was_trained_past(sqlite_home, months):
    train(sqlite_home, months("2001-01", "2001-06"), Hints(), Plan())
    ingest(sqlite_home, months("2000-11", alter=warmer), Hints())
    assert issued(sqlite_home) == {"2001-06": 2, "2000-12": 1}


def test_the_service_and_verify_give_the_same_forecast(sqlite_home, months, tmp_path):
    ingest(sqlite_home, months("2001-01", "2001-05"), Hints())
    result = verify(
        months("1981", "2002"),
        Hints(),
        Experiment(Recipe(until=parse_month("2000-12"), base=(1981, 2000))),
        tmp_path / "v",
    )
    for index, hindcasts in result.hindcasts.items():
        for name in MODELS:
            served = values(forecast(sqlite_home, model=name, index=index))
            np.testing.assert_allclose(served, hindcasts[name].values[4], atol=0.00051)


def test_retraining_and_rolling_back(home, months):
    old = forecast(home)
    new = train(home, [], Hints(), Plan(Recipe(base=(1985, 1995)))).trained[0]
    assert (forecast(home).artifact.id, forecast(home).revision, forecast(home).base_period) == (new, 2, "1985-1995")
    activate(home, old.artifact.id)
    assert (forecast(home).revision, forecast(home).leads) == (3, old.leads)
    assert not activate(home, old.artifact.id).changed
    with pytest.raises(NotFound, match="models list"):
        activate(home, "absent")


def test_early_years_can_be_left_out_and_a_changed_base_is_announced(sqlite_home, months):
    report = train(sqlite_home, months("2001", "2002"), Hints(), Plan(Recipe(since=parse_month("1983-01"))))
    assert forecast(sqlite_home).artifact.trained_from == "1983-01"
    assert "--base 1981-2000" in report.warnings[0]


def test_without_activation_the_active_model_forecasts_the_new_months(sqlite_home, months):
    active = forecast(sqlite_home).artifact
    train(sqlite_home, months("2001-01", "2001-02"), Hints(), Plan(activate=False))
    assert (forecast(sqlite_home).artifact, len(issued(sqlite_home))) == (active, 3)


def test_latest_follows_the_active_record(sqlite_home):
    own = forecast(sqlite_home).artifact.id
    train(sqlite_home, [], Hints(), Plan(starter=True))
    assert (forecast(sqlite_home).init, forecast(sqlite_home).data.starter) == ("2021-12", True)
    activate(sqlite_home, own)
    assert (forecast(sqlite_home).init, forecast(sqlite_home).data.starter) == ("2000-12", False)


def flip_a_byte(folder):
    path = folder / "library.vectors.npy"
    path.write_bytes(path.read_bytes()[:-1] + b"\x7f")


def edit_manifest(**changes):
    def edit(folder):
        path = folder / MANIFEST
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))

    return edit


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (flip_a_byte, "corrupt: library.vectors.npy"),
        (shutil.rmtree, "missing"),
        (lambda folder: (folder / MANIFEST).write_text("{"), "corrupt"),
        (edit_manifest(product="other"), "corrupt: manifest.json"),
        (edit_manifest(format_version=FORMAT + 1), "newer release"),
    ],
)
def test_a_bad_artifact_is_named_and_its_forecasts_still_serve(damage, cause, sqlite_home, months):
    good = forecast(sqlite_home)
    damage(sqlite_home.models / good.artifact.id)
    for action in (
        lambda: ingest(sqlite_home, months("2001-01"), Hints()),
        lambda: activate(sqlite_home, good.artifact.id),
    ):
        with pytest.raises(BadArtifact, match=cause):
            action()
    assert forecast(sqlite_home) == good


def test_retraining_recovers_from_a_lost_artifact(sqlite_home, months):
    shutil.rmtree(sqlite_home.models)
    train(sqlite_home, [], Hints(), Plan())
    assert ingest(sqlite_home, months("2001-01"), Hints()).issued == [parse_month("2001-01")]


def test_an_artifact_that_the_database_does_not_list_is_left_alone(sqlite_home):
    (stranger := sqlite_home.models / "from-another-database").mkdir()
    with sqlite_home.sole_writer():
        assert stranger.exists()


def test_a_second_writer_waits_and_then_says_so(home):
    with Home(home.settings.model_copy(update={"lock_timeout": 0.1})) as other:
        with home.sole_writer(), pytest.raises(Busy), other.sole_writer():
            pass
        assert not activate(other, forecast(home).artifact.id).changed


def test_a_revision_reissues_just_the_inits_whose_three_years_hold_it(sqlite_home, months):
    ingest(sqlite_home, months("2001-01", "2001-03"), Hints())
    assert ingest(sqlite_home, months("1998-02", alter=warmer), Hints()).issued == [
        parse_month("2000-12"),
        parse_month("2001-01"),
    ]
