import os

# Before NumPy loads: the tests' matrices are small, and their processes many.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in [name for name in os.environ if name.startswith("ENSOCAST_")]:
    del os.environ[name]
os.environ.update(ENSOCAST_OFFLINE="1", NO_PROXY="127.0.0.1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process would compile the package again

import gc
import shutil
import tempfile
from contextlib import ExitStack
from functools import cache

import hypothesis
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import Hints, Recipe
from ensocast.model.fitting import fit_model
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.sst.gridded.cf import from_xarray
from ensocast.sst.gridded.files import STARTER, read_files
from ensocast.store.home import Home
from tests.support import shared_fits
from tests.support.homes import copy_rows
from tests.support.needs import DATA, ERSST, need
from tests.support.postgres import Postgres, find_binaries
from tests.support.publisher import serving
from tests.support.real import whole_ersst
from tests.support.synthetic import RECIPE, ocean, save

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers inherit it
        os.environ[shared_fits.FOLDER] = folder = tempfile.mkdtemp()
        config.add_cleanup(lambda: shutil.rmtree(folder))
    shared_fits.share_fits()


def pytest_xdist_auto_num_workers():
    return (os.cpu_count() or 1) + 1  # one of them is usually waiting for a server


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk every imported library again


@pytest.fixture(scope="session")
def data():
    need("data", DATA.is_dir(), "the real data in ../shared/data are absent")
    return DATA


@pytest.fixture(scope="session")
def ersst(data):
    return read_files([ERSST], Hints())


@pytest.fixture(scope="session")
def whole_record(data):
    """Real ERSST v5 from 1854 to 2017, as a dataset."""
    return whole_ersst(data)


@pytest.fixture(scope="session")
def world():
    """Synthetic HadISST for 1981 to 2002. The `home` fixture is trained on it to 2000."""
    return ocean()


@pytest.fixture(scope="session")
def record(world):
    return from_xarray(world, Hints())


@pytest.fixture(scope="session")
def fitted_world(record):
    return fit_model(record, RECIPE)


@pytest.fixture(scope="session")
def model(fitted_world):
    return fitted_world[0]


@pytest.fixture(scope="session")
def starter():
    """The starter record, and a model trained on it to 2010, with its calibration."""
    record = read_files([STARTER], Hints())
    return record, *fit_model(record, Recipe(until=parse_month("2010-12"), base=(1991, 2010)))


@pytest.fixture
def months(world, tmp_path):
    """Save some months of `world`, perhaps altered, and give the list of paths."""

    def make(first, last=None, alter=lambda dataset: dataset):
        dataset = alter(world.sel(time=slice(first, last or first)).copy(deep=True))
        return [save(dataset, tmp_path / f"{first}-{len(list(tmp_path.iterdir()))}.nc")]

    return make


@pytest.fixture(scope="session")
def postgres():
    need("postgres", find_binaries(), "PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(folder)
        server.start()
        yield server
        server.stop()


@pytest.fixture(scope="session")
def trained(world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    with Home(Settings(home=folder)) as home:
        train(home, [save(world.sel(time=slice("2000")), folder / "world.nc")], Hints(), Plan())
        home.engine.dispose()  # which leaves the whole database in one file
        yield home


@pytest.fixture(scope="session")
def open_home(request, trained):
    """Open a home on either database, empty or as a copy of the trained one."""

    @cache
    def template():
        url = request.getfixturevalue("postgres").new_database()
        with Home(Settings(home=trained.settings.home, database_url=url)) as home:
            copy_rows(trained, home)
        return url.rpartition("/")[2]

    def make(folder, backend="sqlite", empty=False, **settings):
        url = None
        if not empty:
            shutil.copytree(trained.models, folder / "models_store")
        if backend == "postgres":
            url = request.getfixturevalue("postgres").new_database(None if empty else template())
        elif not empty:
            (folder / "data").mkdir()
            shutil.copy(trained.engine.url.database, folder / "data")
        return stack.enter_context(Home(Settings(home=folder, database_url=url, **settings)))

    with ExitStack() as stack:
        yield make


@pytest.fixture(params=["sqlite", "postgres"])
def backend(request):
    return request.param


@pytest.fixture
def home(open_home, tmp_path, backend):
    with open_home(tmp_path / "home", backend) as home:
        yield home


@pytest.fixture
def sqlite_home(open_home, tmp_path):
    return open_home(tmp_path / "home")


@pytest.fixture
def publisher():
    with serving() as server:
        yield server
