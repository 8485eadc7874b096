"""The terminal's sentences are true of every forecast and status."""

import re

import pytest

from ensocast.cli import terminal
from tests.support.homes import forecast, status


@pytest.fixture
def printed(capsys):
    def print_and_read(print_body, body, **changes):
        print_body(body.model_copy(update=changes))
        return capsys.readouterr().out

    return print_and_read


def test_the_headlines_chances_are_in_the_table_under_it(trained, printed):
    headline, *lines = printed(terminal.print_forecast, forecast(trained)).splitlines()
    claims = re.findall(r"(?:in|by) (\w+(?: \d+)? to \w+ \d+) \((\S+) chance\)", headline)
    assert claims
    for season, chance in claims:
        (row,) = [line for line in lines if line.strip().startswith(season)]
        assert chance in row.split()


@pytest.mark.parametrize(
    ("horizon", "told"), [(None, "no skill horizon"), (0, "is lead 0"), (1, "is lead 1"), (24, "at every lead")]
)
def test_the_skill_horizon_is_told_at_its_extremes(horizon, told, trained, printed):
    assert told in printed(terminal.print_forecast, forecast(trained), skill_horizon=horizon)


@pytest.mark.parametrize(("age", "told"), [(-900, ""), (0, ""), (1, ", last month"), (2, ", 2 months ago")])
def test_the_age_of_the_data(age, told, trained, printed):
    body = status(trained)
    data = body.data.model_copy(update={"age_months": age, "stale": False})
    assert f"to 2000-12{told}.\n" in printed(terminal.print_status, body, data=data)
