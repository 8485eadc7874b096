"""The Python API checks heat content and a fresher product as the commands do."""

import pytest

import ensocast
from ensocast.errors import BadInput
from tests.support.synthetic import fresher, heat_content


def test_heat_content_must_move_with_the_sst(world):
    with pytest.raises(BadInput, match="does not move with the SST"):
        ensocast.fit(world, heat=-heat_content(world))


def test_a_warning_about_the_fresher_product_is_issued(world):
    model = ensocast.fit(world.sel(time=slice("2000")), bandwidth=1, basis_size=20)
    with pytest.warns(UserWarning, match="no land"):
        model.forecast(provisional=fresher(world).sel(time=slice("1995", "2001-02")).fillna(27))
