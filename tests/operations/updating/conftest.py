import pytest

from tests.support.synthetic import met_office_bytes


@pytest.fixture
def publish(world, publisher):
    def put(name, first, last, alter=lambda dataset: dataset):
        publisher.files[name] = met_office_bytes(alter(world.sel(time=slice(first, last))))

    return put


@pytest.fixture
def online(open_home, publisher, tmp_path):
    def make(**options):
        defaults = {"offline": False, "source_url": publisher.url, "retry_wait": 0.01, "download_attempts": 3}
        return open_home(tmp_path / "home", **defaults | options)

    return make
