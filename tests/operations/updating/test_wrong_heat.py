"""A wrong series of heat content that passed its checks at the first training does not keep the right one out."""

import pytest

import ensocast
from ensocast.operations.updating.update import update
from tests.support.homes import forecast
from tests.support.publisher import FULL, HEAT
from tests.support.synthetic import cpc_text, heat_content


@pytest.mark.parametrize("spoil", [lambda heat: 0.4 * heat, lambda heat: heat.shift(3).dropna()], ids=["small", "late"])
def test_the_service_takes_the_right_series_and_trains_again(spoil, world, online, publisher, publish):
    heat = heat_content(world)[:"2000-12"]
    home = online(empty=True, heat_url=publisher.url)
    publish(FULL, "1981-01", "2000-12")

    def check(series):
        publisher.files[HEAT] = cpc_text(series).encode()
        return update(home)[1]

    assert "Trained" in check(spoil(heat)) and forecast(home).data.heat
    assert "Trained" in check(heat)
    expected = ensocast.fit(world.sel(time=slice("2000")), heat=heat).forecast().nino34[0]
    assert [lead.value for lead in forecast(home).leads] == pytest.approx(expected.values, abs=0.002)
    assert "another series" in check(2.2 * heat)  # which fits worse, and is unlike any that was stored
    assert "Trained" not in check(heat + 0.3)
