"""The promises to users: every released home serves what it did, and every released name is still there."""

import json
import lzma

import pytest

from ensocast.common.terms import Hints
from ensocast.model.format import FORMAT
from ensocast.operations.train import Plan, train
from ensocast.settings import Settings
from ensocast.store import migrate
from ensocast.store.home import Home
from tests.homes.record import recording_of
from tests.support import interface
from tests.support.homes import copy_rows, where
from tests.support.processes import service
from tests.support.served import KEPT_HOMES, assert_holds, serve_and_ingest, unpack

each_release = pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)


def recorded(archive):
    return json.loads(lzma.decompress(recording_of(archive).read_bytes()))


@each_release
def test_a_kept_home_serves_what_it_did_and_takes_a_new_month(archive, backend, open_home, tmp_path):
    unpack(archive, folder := tmp_path / "home")
    url = None
    if backend == "postgres":
        with Home(Settings(home=folder)) as kept:
            copy_rows(kept, home := open_home(folder, backend, empty=True))
        url = home.settings.database_url
    served, expected = serve_and_ingest(folder, url), recorded(archive)
    assert_holds(served["stored"], expected["stored"], tolerance=0)
    assert_holds(served["next"], expected["next"], tolerance=0.0011)  # another BLAS may round a last digit otherwise
    with Home(Settings(home=folder, database_url=url)) as home:
        assert train(home, [], Hints(), Plan()).issued


@each_release
def test_the_released_interface_is_still_there(archive, sqlite_home):
    with service(**where(sqlite_home), scheduler=False) as api:
        assert_holds(interface.describe(api.get("/openapi.json").json()), recorded(archive)["interface"], tolerance=0)


def test_the_present_format_has_a_kept_home():
    assert f"schema-{migrate.HEAD}-artifact-{FORMAT}.tar.gz" in [path.name for path in KEPT_HOMES]
