import pytest

from ensocast.common.terms import Hints
from ensocast.operations.intake import ingest
from tests.support.homes import where
from tests.support.processes import service
from tests.support.synthetic import save


@pytest.fixture(
    scope="session", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("sqlite", "postgres")]
)
def api(request, open_home, world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    home = open_home(folder / "home", request.param)
    ingest(home, [save(world.sel(time=slice("2001-01", "2001-04")), folder / "new.nc")], Hints())
    with service(**where(home), scheduler=False, cors_origins="https://a.example, https://b.example") as client:
        yield client
