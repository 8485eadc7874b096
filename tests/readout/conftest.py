from datetime import UTC, datetime

import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints
from ensocast.operations.intake import ingest
from ensocast.operations.train import Plan, train
from ensocast.store import tables
from tests.support.synthetic import fresher, save


@pytest.fixture(scope="session")
def bridged_home(open_home, world, tmp_path_factory):
    """A home to read from, with forecasts issued from 2000-12 to 2001-02 and provisional ones to 2001-04."""
    folder = tmp_path_factory.mktemp("bridged")
    home = open_home(folder / "home")
    with home.write() as connection:  # or all of them might be issued within one second
        first = tables.issues.update().filter_by(init=parse_month("2000-12"))
        connection.execute(first.values(issued_at=datetime(2001, 1, 15, tzinfo=UTC)))
    ingest(home, [save(world.sel(time=slice("2001-01", "2001-02")), folder / "new.nc")], Hints())
    fresh = fresher(world.sel(time=slice("1996-01", "2001-04")))
    ingest(home, [save(fresh, folder / "fresh.nc")], Hints(), provisional=True)
    return home


@pytest.fixture(scope="session")
def starter_home(open_home, tmp_path_factory):
    """A home to read from, trained on the real months of the starter."""
    home = open_home(tmp_path_factory.mktemp("starter"), empty=True)
    train(home, [], Hints(), Plan(starter=True))
    return home
