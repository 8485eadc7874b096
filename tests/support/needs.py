"""Things that a machine may lack. A test skips without them, unless TESTS_REQUIRE names them."""

import os

import pytest

from tests.support.processes import ROOT
from tests.support.real import LATE

DATA = ROOT.parent / "shared" / "data"
ERSST = DATA / LATE


def need(name, present, reason):
    if not present:
        (pytest.fail if name in os.environ.get("TESTS_REQUIRE", "").split() else pytest.skip)(reason)
