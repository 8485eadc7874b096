"""Two data sets are never spliced, two records' forecasts never mixed, and a correction never undone in silence."""

import pytest

from ensocast.common.terms import Hints
from ensocast.errors import BadInput
from ensocast.operations.intake import ingest
from ensocast.operations.models import activate
from ensocast.operations.train import Plan, train
from ensocast.readout.documents import views
from ensocast.store import catalog
from tests.support.homes import contents, forecast, issued
from tests.support.synthetic import ocean, save


def shifted(amount):
    return lambda dataset: dataset.assign(sst=dataset.sst + amount)


def observations(home):
    with home.read() as connection:
        return views.observations(connection, catalog.require_active(connection), "nino34").observations


@pytest.fixture
def other(tmp_path):
    """Another history under the same name, on the same grid."""
    return [save(ocean(seed=1).sel(time=slice("2001-03")), tmp_path / "other.nc")]


def test_a_different_data_set_is_refused_with_both_ways_out(sqlite_home, other, months):
    before = contents(sqlite_home)
    for action in (
        lambda: train(sqlite_home, other, Hints(), Plan()),
        lambda: ingest(sqlite_home, other, Hints()),
        lambda: train(sqlite_home, months("1981", "2000", shifted(0.6)), Hints(), Plan()),
        lambda: train(sqlite_home, months("2000-10", "2001-03", shifted(2)), Hints(), Plan()),
        lambda: ingest(sqlite_home, months("2000-12", alter=lambda d: d.assign(sst=d.sst + d.latitude / 25)), Hints()),
    ):
        with pytest.raises(BadInput, match=r"different data set.*--product.*--replace"):
            action()
    assert contents(sqlite_home) == before


def test_a_reprocessing_is_taken_and_so_is_any_move_with_the_flag(sqlite_home, months):
    assert len(ingest(sqlite_home, months("1981", "2000", shifted(0.2)), Hints()).revised) == 240
    assert len(ingest(sqlite_home, months("1981", "2000", shifted(0.9)), Hints(), replace=True).revised) == 240


@pytest.mark.parametrize(("hints", "plan"), [(Hints(product="mine"), Plan()), (Hints(), Plan(replace=True))])
def test_rolling_back_brings_back_the_record_and_its_forecasts(hints, plan, home, other, months):
    ingest(home, months("2001-01", "2001-04"), Hints())
    own, observed = forecast(home, "2001-03"), observations(home)
    train(home, other, hints, plan)
    theirs = forecast(home, "2001-03")
    assert (theirs.revision, observations(home) != observed) == (2, True)
    assert not activate(home, own.artifact.id).changed
    assert (forecast(home, "2001-03"), observations(home), issued(home)["2001-03"]) == (own, observed, 1)
    assert forecast(home, "2001-03", revision=2) == theirs
    ingest(home, months("2001-03", alter=shifted(0.1)), Hints())
    assert forecast(home, "2001-03").revision == 3


def test_a_replaced_record_is_found_again_by_its_values(sqlite_home, other, months):
    train(sqlite_home, other, Hints(), Plan(replace=True))
    report = train(sqlite_home, months("1981", "2000"), Hints(), Plan())
    assert (report.new, report.revised) == ([], [])


def test_training_on_an_old_file_keeps_a_correction_and_ingesting_it_says_what_it_undoes(sqlite_home, months):
    ingest(sqlite_home, months("2000-12", alter=shifted(0.2)), Hints())
    corrected = observations(sqlite_home)[-1].sst
    assert "were kept" in train(sqlite_home, months("1981", "2000"), Hints(), Plan()).warnings[0]
    assert observations(sqlite_home)[-1].sst == corrected
    assert "undoes an earlier revision" in ingest(sqlite_home, months("2000-12"), Hints()).warnings[0]
    assert observations(sqlite_home)[-1].sst == pytest.approx(corrected - 0.2, abs=0.002)


def test_another_member_does_not_extend_a_stored_one(open_home, months, tmp_path):
    home = open_home(tmp_path / "home", empty=True)
    train(home, months("1981", "2000", lambda d: d.assign_attrs(variant_label="r1")), Hints(), Plan())
    with pytest.raises(BadInput, match="r1 and r2"):
        ingest(home, months("2001-01", alter=lambda d: d.assign_attrs(variant_label="r2")), Hints())
