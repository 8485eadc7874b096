"""Things that a machine may lack. A test skips without them, unless TESTS_REQUIRE names them."""

import os

import pytest

from tests.support.processes import ROOT

DATA = ROOT.parent / "shared" / "data"
ERSST = DATA / "ersst_v5_tropics_1950-2017.nc"


def need(name, present, reason):
    if not present:
        (pytest.fail if name in os.environ.get("TESTS_REQUIRE", "").split() else pytest.skip)(reason)
